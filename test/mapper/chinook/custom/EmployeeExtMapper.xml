<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE mapper PUBLIC "-//mybatis.org//DTD Mapper 3.0//EN" "http://mybatis.org/dtd/mybatis-3-mapper.dtd">
<mapper namespace="org.chinook.mapper.EmployeeMapper">
  <resultMap id="InHierarchy" type="org.chinook.model.Employee" extends="BaseResultMap">
    <association property="manager" column="ReportsTo" select="selectInHierarchy" />
    <collection property="reports" column="EmployeeId" select="selectReports" fetchType="lazy" />
  </resultMap>

  <select id="selectInHierarchy" resultMap="InHierarchy">
    select <include refid="Base_Column_List" /> from Employee where EmployeeId = #{id}
  </select>
  <select id="selectReports" resultMap="InHierarchy">
    select <include refid="Base_Column_List" /> from Employee where ReportsTo = #{id} order by EmployeeId
  </select>
</mapper>
