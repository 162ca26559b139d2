<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE mapper PUBLIC "-//mybatis.org//DTD Mapper 3.0//EN" "http://mybatis.org/dtd/mybatis-3-mapper.dtd">
<mapper namespace="org.chinook.mapper.EmployeeMapper">
  <resultMap id="BaseResultMap" type="org.chinook.model.Employee">
    <id column="EmployeeId" jdbcType="INTEGER" property="employeeId" />
    <result column="LastName" jdbcType="VARCHAR" property="lastName" />
    <result column="ReportsTo" jdbcType="INTEGER" property="reportsTo" />
    <result column="HireDate" jdbcType="TIMESTAMP" property="hireDate" />
  </resultMap>
  <sql id="Base_Column_List">
    <!-- @mbg.generated -->
    EmployeeId, LastName, ReportsTo, HireDate
  </sql>
  <select id="selectByPrimaryKey" parameterType="java.lang.Integer" resultMap="BaseResultMap">
    select
    <include refid="Base_Column_List" />
    from Employee
    where EmployeeId = #{employeeId,jdbcType=INTEGER}
  </select>
</mapper>
