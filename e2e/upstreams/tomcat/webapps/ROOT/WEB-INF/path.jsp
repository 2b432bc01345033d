<%-- Answers with the path that Tomcat maps servlets and constraints by. --%><%@ page session="false" trimDirectiveWhitespaces="true"
    contentType="application/octet-stream; charset=UTF-8" %><%= request.getPathInfo() %>
