<!-- A Tomcat to put the gateway in front of. `lenient` makes it read %2F and \ as slashes. -->
<Server port="-1">
  <Service name="Catalina">
    <Connector address="127.0.0.1" port="${port}" compression="force"
               encodedSolidusHandling="${encodedSlash}" allowBackslash="${lenient}" relaxedPathChars="\"/>
    <Engine name="Catalina" defaultHost="localhost">
      <Host name="localhost" appBase="webapps" autoDeploy="false"/>
    </Engine>
  </Service>
</Server>
