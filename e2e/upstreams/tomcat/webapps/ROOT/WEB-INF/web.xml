<web-app xmlns="https://jakarta.ee/xml/ns/jakartaee" version="6.0">
  <servlet>
    <servlet-name>path</servlet-name>
    <jsp-file>/WEB-INF/path.jsp</jsp-file>
  </servlet>
  <servlet-mapping>
    <servlet-name>path</servlet-name>
    <url-pattern>/*</url-pattern>
  </servlet-mapping>
</web-app>
