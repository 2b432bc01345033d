<%@ page session="false" contentType="application/json; charset=GBK" pageEncoding="UTF-8" %>{"name":"雨伞"}
