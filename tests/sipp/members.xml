<?xml version="1.0" encoding="UTF-8"?>
<scenario name="The members' participating function accepts each notification and receipt">
  <recv request="OPTIONS" optional="true" next="answer"/>
  <recv request="MESSAGE">
    <action>
      <ereg regexp="icsi.mcptt" search_in="hdr" header="P-Asserted-Service:" check_it="true" assign_to="service"/>
      <ereg regexp="sip:north@groups.example.org.*alert-ind" search_in="body" check_it="true" assign_to="body"/>
    </action>
  </recv>
  <label id="answer"/>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0

    ]]>
  </send>
  <Reference variables="service,body"/>
</scenario>
