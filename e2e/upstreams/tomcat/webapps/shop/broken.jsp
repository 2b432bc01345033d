<%@ page session="false" %><% if (true) throw new IllegalStateException("a detail for the log"); %>
