<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE mapper PUBLIC "-//mybatis.org//DTD Mapper 3.0//EN" "http://mybatis.org/dtd/mybatis-3-mapper.dtd">
<mapper namespace="org.chinook.mapper.ArtistMapper">
  <resultMap id="BaseResultMap" type="org.chinook.model.Artist">
    <id column="ArtistId" jdbcType="INTEGER" property="artistId" />
    <result column="Name" jdbcType="VARCHAR" property="name" />
  </resultMap>
  <sql id="Base_Column_List">
    <!-- @mbg.generated -->
    ArtistId, Name
  </sql>
  <select id="selectByPrimaryKey" parameterType="java.lang.Integer" resultMap="BaseResultMap">
    select
    <include refid="Base_Column_List" />
    from Artist
    where ArtistId = #{artistId,jdbcType=INTEGER}
  </select>
</mapper>
