<?xml version="1.0" encoding="UTF-8"?>
<!-- A partner's terminating function answers automatically, after a reliable 183 Unconfirmed. -->
<scenario name="partner answers">
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" check_it="true" assign_to="seen"
            regexp="^INVITE sip:mcptt@partner\.example\.org SIP/2\.0"/>
      <ereg search_in="msg" check_it="true" assign_to="seen"
            regexp="Contact: .sip:[[:print:]]*;isfocus"/>
      <ereg search_in="hdr" header="Answer-Mode:" check_it="true" assign_to="seen" regexp="Auto"/>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="mcptt-request-uri.*sip:pat@partner.*mcptt-calling-user-id.*sip:ana@mcptt"/>
      <ereg search_in="hdr" header="CSeq:" check_it="true" assign_to="cseq" regexp="[0-9]+"/>
      <ereg search_in="msg" check_it="true" assign_to="via" regexp="Via: [[:print:]]*"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    SIP/2.0 183 Session Progress
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:term-pf@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    P-Answer-State: Unconfirmed
    Require: 100rel
    RSeq: 1
    Content-Length: 0
  ]]></send>
  <recv request="PRACK"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [$via]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    CSeq: [$cseq] INVITE
    Contact: <sip:term-pf@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    P-Answer-State: Confirmed
    Require: timer
    Session-Expires: 1800;refresher=uas
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [audio_port] RTP/AVP 99
    a=rtpmap:99 AMR-WB/16000
    m=application [floor_port] udp MCPTT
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
