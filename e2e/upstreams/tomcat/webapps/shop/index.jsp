<%@ page contentType="text/html; charset=UTF-8" %><%
    int items = session.getAttribute("items") == null ? 0 : (Integer) session.getAttribute("items");
    if ("POST".equals(request.getMethod())) {
        session.setAttribute("items", items + 1);
        response.sendRedirect(request.getRequestURL().toString());
        return;
    }
%><!doctype html>
<title>Shop</title>
<h1>In the cart: <%= items %></h1>
<form method="post"><button>Add one</button></form>
