<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Medic 4 raises an alert and cancels it">
  <send retrans="500">
    <![CDATA[
      MESSAGE sip:controlling@iwf.example.org SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      From: <sip:participating@mcptt.example.org>;tag=[pid]
      To: <sip:controlling@iwf.example.org>
      Call-ID: [call_id]
      CSeq: 1 MESSAGE
      Max-Forwards: 70
      Accept-Contact: *;+g.3gpp.mcptt;require;explicit
      Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
      Content-Type: multipart/mixed;boundary=part
      Content-Length: [len]

      --part
      Content-Type: application/vnd.3gpp.mcptt-info+xml

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
        <mcptt-request-uri type="Normal"><mcpttURI>sip:north@groups.example.org</mcpttURI></mcptt-request-uri>
        <mcptt-calling-user-id type="Normal"><mcpttURI>sip:medic4@users.example.org</mcpttURI></mcptt-calling-user-id>
        <alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind>
        <mcptt-client-id type="Normal"><mcpttString>sipp</mcpttString></mcptt-client-id>
      </mcptt-Params></mcpttinfo>
      --part
      Content-Type: application/vnd.3gpp.mcptt-location-info+xml

      <location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">
        <Report ReportType="Emergency"><CurrentLocation><CurrentCoordinate>
          <longitude type="Normal"><threebytes>16771260</threebytes></longitude>
          <latitude type="Normal"><threebytes>4800837</threebytes></latitude>
        </CurrentCoordinate></CurrentLocation></Report>
      </location-info>
      --part--
    ]]>
  </send>
  <recv response="200"/>

  <send retrans="500">
    <![CDATA[
      MESSAGE sip:controlling@iwf.example.org SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      From: <sip:participating@mcptt.example.org>;tag=[pid]
      To: <sip:controlling@iwf.example.org>
      Call-ID: [call_id]
      CSeq: 2 MESSAGE
      Max-Forwards: 70
      Accept-Contact: *;+g.3gpp.mcptt;require;explicit
      Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
      Content-Type: application/vnd.3gpp.mcptt-info+xml
      Content-Length: [len]

      <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
        <mcptt-request-uri type="Normal"><mcpttURI>sip:north@groups.example.org</mcpttURI></mcptt-request-uri>
        <mcptt-calling-user-id type="Normal"><mcpttURI>sip:medic4@users.example.org</mcpttURI></mcptt-calling-user-id>
        <alert-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></alert-ind>
        <mcptt-client-id type="Normal"><mcpttString>sipp</mcpttString></mcptt-client-id>
      </mcptt-Params></mcpttinfo>
    ]]>
  </send>
  <recv response="200"/>
</scenario>
