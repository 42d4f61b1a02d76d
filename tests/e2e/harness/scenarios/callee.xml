<?xml version="1.0" encoding="UTF-8"?>
<!-- Ben rings, answers Ana's call and waits for her to hang up. -->
<scenario name="callee">
  <recv request="INVITE">
    <action>
      <ereg search_in="hdr" header="Answer-Mode:" check_it="true" assign_to="seen" regexp="Manual"/>
      <ereg search_in="msg" check_it="true" assign_to="seen" regexp=";isfocus"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="RTP/AVP 104.*udp MCPTT.*mcptt-calling-user-id.*sip:ana@mcptt.example.org"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    [last_To:];tag=b[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:ue-ben@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=b[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:ue-ben@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 42000 RTP/AVP 104
    a=rtpmap:104 AMR-WB/16000
    m=application 42002 udp MCPTT
    a=fmtp:MCPTT mc_queueing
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
