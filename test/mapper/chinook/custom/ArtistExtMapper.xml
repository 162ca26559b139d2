<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE mapper PUBLIC "-//mybatis.org//DTD Mapper 3.0//EN" "http://mybatis.org/dtd/mybatis-3-mapper.dtd">
<mapper namespace="org.chinook.mapper.ArtistMapper">
  <cache eviction="LRU" />

  <resultMap id="Discography" type="org.chinook.model.Artist" extends="BaseResultMap">
    <collection property="albums" columnPrefix="al_" resultMap="AlbumWithTracks" />
  </resultMap>
  <resultMap id="AlbumWithTracks" type="org.chinook.model.Album" extends="org.chinook.mapper.AlbumMapper.BaseResultMap">
    <collection property="tracks" columnPrefix="t_" resultMap="org.chinook.mapper.TrackMapper.BaseResultMap" />
  </resultMap>

  <select id="selectDiscographies" resultMap="Discography">
    select ar.ArtistId, ar.Name, al.AlbumId al_AlbumId, al.Title al_Title, t.TrackId al_t_TrackId, t.Name al_t_Name
    from Artist ar
    left join Album al on al.ArtistId = ar.ArtistId
    left join Track t on t.AlbumId = al.AlbumId
    <where>
      <if test="name != null and name != ''">and ar.Name like '%${name}%'</if>
    </where>
    order by ar.ArtistId, al.AlbumId, t.TrackId
  </select>

  <insert id="insertBatch" useGeneratedKeys="true" keyProperty="artistId">
    insert into Artist (Name) values
    <foreach collection="list" item="artist" separator=",">(#{artist.name,jdbcType=VARCHAR})</foreach>
  </insert>
</mapper>
