<?xml version="1.0" encoding="UTF-8"?>
<scenario name="The far end of a radio's call accepts it, its upgrade and the cancel">
  <recv request="OPTIONS" optional="true" next="answer"/>
  <recv request="INVITE">
    <action>
      <ereg regexp="mcpttp.4$" search_in="hdr" header="Resource-Priority:" check_it="true" assign_to="priority"/>
      <ereg regexp="session-type" search_in="body" check_it="true" assign_to="body"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_Record-Route:]
      [last_From:]
      [last_To:];tag=[pid]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:session@[local_ip]:[local_port]>
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 96
      a=rtpmap:96 AMR-WB/16000/1
    ]]>
  </send>
  <recv request="ACK"/>

  <recv request="INVITE">
    <action>
      <ereg regexp="mcpttp.15$" search_in="hdr" header="Resource-Priority:" check_it="true" assign_to="priority"/>
      <ereg regexp="emergency-ind.{15,40}true.*ReportType=.Emergency" search_in="body" check_it="true" assign_to="body"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_Record-Route:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:session@[local_ip]:[local_port]>
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 96
      a=rtpmap:96 AMR-WB/16000/1
    ]]>
  </send>
  <recv request="ACK"/>

  <recv request="INVITE">
    <action>
      <ereg regexp="mcpttp.4$" search_in="hdr" header="Resource-Priority:" check_it="true" assign_to="priority"/>
      <ereg regexp="emergency-ind.{15,40}false" search_in="body" check_it="true" assign_to="body"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_Record-Route:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:session@[local_ip]:[local_port]>
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [local_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 96
      a=rtpmap:96 AMR-WB/16000/1
    ]]>
  </send>
  <recv request="ACK"/>

  <recv request="BYE"/>
  <label id="answer"/>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_Record-Route:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0

    ]]>
  </send>
  <Reference variables="priority,body"/>
</scenario>
