<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE mapper PUBLIC "-//mybatis.org//DTD Mapper 3.0//EN" "http://mybatis.org/dtd/mybatis-3-mapper.dtd">
<mapper namespace="org.chinook.mapper.AlbumMapper">
  <resultMap id="BaseResultMap" type="org.chinook.model.Album">
    <id column="AlbumId" jdbcType="INTEGER" property="albumId" />
    <result column="Title" jdbcType="VARCHAR" property="title" />
    <result column="ArtistId" jdbcType="INTEGER" property="artistId" />
  </resultMap>
  <sql id="Base_Column_List">
    <!-- @mbg.generated -->
    AlbumId, Title, ArtistId
  </sql>
  <select id="selectByPrimaryKey" parameterType="java.lang.Integer" resultMap="BaseResultMap">
    select
    <include refid="Base_Column_List" />
    from Album
    where AlbumId = #{albumId,jdbcType=INTEGER}
  </select>
</mapper>
