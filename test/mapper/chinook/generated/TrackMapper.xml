<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE mapper PUBLIC "-//mybatis.org//DTD Mapper 3.0//EN" "http://mybatis.org/dtd/mybatis-3-mapper.dtd">
<mapper namespace="org.chinook.mapper.TrackMapper">
  <resultMap id="BaseResultMap" type="org.chinook.model.Track">
    <id column="TrackId" jdbcType="INTEGER" property="trackId" />
    <result column="Name" jdbcType="VARCHAR" property="name" />
    <result column="AlbumId" jdbcType="INTEGER" property="albumId" />
    <result column="MediaTypeId" jdbcType="INTEGER" property="mediaTypeId" />
    <result column="Composer" jdbcType="VARCHAR" property="composer" />
    <result column="Milliseconds" jdbcType="INTEGER" property="milliseconds" />
    <result column="UnitPrice" jdbcType="DECIMAL" property="unitPrice" />
  </resultMap>
  <sql id="Example_Where_Clause">
    <where>
      <foreach collection="oredCriteria" item="criteria" separator="or">
        <if test="criteria.valid">
          <trim prefix="(" prefixOverrides="and" suffix=")">
            <foreach collection="criteria.criteria" item="criterion">
              <choose>
                <when test="criterion.noValue">and ${criterion.condition}</when>
                <when test="criterion.singleValue">and ${criterion.condition} #{criterion.value}</when>
                <when test="criterion.betweenValue">
                  and ${criterion.condition} #{criterion.value} and #{criterion.secondValue}
                </when>
                <when test="criterion.listValue">
                  and ${criterion.condition}
                  <foreach close=")" collection="criterion.value" item="listItem" open="(" separator=",">
                    #{listItem}
                  </foreach>
                </when>
              </choose>
            </foreach>
          </trim>
        </if>
      </foreach>
    </where>
  </sql>
  <sql id="Update_By_Example_Where_Clause">
    <where>
      <foreach collection="example.oredCriteria" item="criteria" separator="or">
        <if test="criteria.valid">
          <trim prefix="(" prefixOverrides="and" suffix=")">
            <foreach collection="criteria.criteria" item="criterion">
              <choose>
                <when test="criterion.noValue">and ${criterion.condition}</when>
                <when test="criterion.singleValue">and ${criterion.condition} #{criterion.value}</when>
                <when test="criterion.betweenValue">
                  and ${criterion.condition} #{criterion.value} and #{criterion.secondValue}
                </when>
                <when test="criterion.listValue">
                  and ${criterion.condition}
                  <foreach close=")" collection="criterion.value" item="listItem" open="(" separator=",">
                    #{listItem}
                  </foreach>
                </when>
              </choose>
            </foreach>
          </trim>
        </if>
      </foreach>
    </where>
  </sql>
  <sql id="Base_Column_List">
    <!-- @mbg.generated -->
    TrackId, Name, AlbumId, MediaTypeId, Composer, Milliseconds, UnitPrice
  </sql>
  <select id="selectByPrimaryKey" parameterType="java.lang.Integer" resultMap="BaseResultMap">
    select
    <include refid="Base_Column_List" />
    from Track
    where TrackId = #{trackId,jdbcType=INTEGER}
  </select>
  <select id="selectByExample" parameterType="org.chinook.model.TrackExample" resultMap="BaseResultMap">
    select
    <if test="distinct">distinct</if>
    <include refid="Base_Column_List" />
    from Track
    <if test="_parameter != null">
      <include refid="Example_Where_Clause" />
    </if>
    <if test="orderByClause != null">order by ${orderByClause}</if>
  </select>
  <select id="countByExample" parameterType="org.chinook.model.TrackExample" resultType="java.lang.Long">
    select count(*) from Track
    <if test="_parameter != null">
      <include refid="Example_Where_Clause" />
    </if>
  </select>
  <delete id="deleteByExample" parameterType="org.chinook.model.TrackExample">
    delete from Track
    <if test="_parameter != null">
      <include refid="Example_Where_Clause" />
    </if>
  </delete>
  <insert id="insertSelective" parameterType="org.chinook.model.Track">
    <selectKey keyProperty="trackId" order="AFTER" resultType="java.lang.Integer">
      SELECT LAST_INSERT_ID()
    </selectKey>
    insert into Track
    <trim prefix="(" suffix=")" suffixOverrides=",">
      <if test="name != null">Name,</if>
      <if test="albumId != null">AlbumId,</if>
      <if test="mediaTypeId != null">MediaTypeId,</if>
      <if test="composer != null">Composer,</if>
      <if test="milliseconds != null">Milliseconds,</if>
      <if test="unitPrice != null">UnitPrice,</if>
    </trim>
    <trim prefix="values (" suffix=")" suffixOverrides=",">
      <if test="name != null">#{name,jdbcType=VARCHAR},</if>
      <if test="albumId != null">#{albumId,jdbcType=INTEGER},</if>
      <if test="mediaTypeId != null">#{mediaTypeId,jdbcType=INTEGER},</if>
      <if test="composer != null">#{composer,jdbcType=VARCHAR},</if>
      <if test="milliseconds != null">#{milliseconds,jdbcType=INTEGER},</if>
      <if test="unitPrice != null">#{unitPrice,jdbcType=DECIMAL},</if>
    </trim>
  </insert>
  <update id="updateByExampleSelective" parameterType="map">
    update Track
    <set>
      <if test="row.name != null">Name = #{row.name,jdbcType=VARCHAR},</if>
      <if test="row.albumId != null">AlbumId = #{row.albumId,jdbcType=INTEGER},</if>
      <if test="row.mediaTypeId != null">MediaTypeId = #{row.mediaTypeId,jdbcType=INTEGER},</if>
      <if test="row.composer != null">Composer = #{row.composer,jdbcType=VARCHAR},</if>
      <if test="row.milliseconds != null">Milliseconds = #{row.milliseconds,jdbcType=INTEGER},</if>
      <if test="row.unitPrice != null">UnitPrice = #{row.unitPrice,jdbcType=DECIMAL},</if>
    </set>
    <if test="_parameter != null">
      <include refid="Update_By_Example_Where_Clause" />
    </if>
  </update>
  <update id="updateByPrimaryKeySelective" parameterType="org.chinook.model.Track">
    update Track
    <set>
      <if test="name != null">Name = #{name,jdbcType=VARCHAR},</if>
      <if test="albumId != null">AlbumId = #{albumId,jdbcType=INTEGER},</if>
      <if test="mediaTypeId != null">MediaTypeId = #{mediaTypeId,jdbcType=INTEGER},</if>
      <if test="composer != null">Composer = #{composer,jdbcType=VARCHAR},</if>
      <if test="milliseconds != null">Milliseconds = #{milliseconds,jdbcType=INTEGER},</if>
      <if test="unitPrice != null">UnitPrice = #{unitPrice,jdbcType=DECIMAL},</if>
    </set>
    where TrackId = #{trackId,jdbcType=INTEGER}
  </update>
</mapper>
