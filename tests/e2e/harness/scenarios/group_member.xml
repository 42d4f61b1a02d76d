<?xml version="1.0" encoding="UTF-8"?>
<!-- A member answers Ana's call to the group, and stays until the server releases it. -->
<scenario name="group member">
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" check_it="true" assign_to="seen" regexp=";isfocus"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="RTP/AVP 104.*udp MCPTT.*prearranged.*calling-user-id.*sip:ana@.*calling-group-id.*sip:fire@"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[member]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:ue-[member]@[local_ip]:[local_port]>;+g.3gpp.mcptt
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=[member] 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 42000 RTP/AVP 104
    a=rtpmap:104 AMR-WB/16000
    m=application 42002 udp MCPTT
  ]]></send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <Reference variables="seen"/>
</scenario>
