<?xml version="1.0" encoding="UTF-8"?>
<!-- The controlling function of a partner's group invites [member], and then releases the call. -->
<scenario name="partner's group invites">
  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:mcptt@partner.example.org>;tag=[pid]-[call_number]
    To: <sip:mcptt@mcptt.example.org>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:far-17@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    P-Asserted-Identity: <sip:mcptt@partner.example.org>
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio 41000 RTP/AVP 104
    a=rtpmap:104 AMR-WB/16000
    m=application 41002 udp MCPTT
    a=fmtp:MCPTT mc_queueing;mc_priority=9

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>prearranged</session-type>
    <mcptt-request-uri><mcpttURI>[member]</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id><mcpttURI>sip:tom@third.example.org</mcpttURI></mcptt-calling-user-id>
    <mcptt-calling-group-id><mcpttURI>sip:far@partner.example.org</mcpttURI></mcptt-calling-group-id>
    <MKFC-GKTPs><key>c2VjcmV0</key></MKFC-GKTPs>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="183">
    <action>
      <ereg search_in="hdr" header="P-Answer-State:" check_it="true" assign_to="seen"
            regexp="Unconfirmed"/>
    </action>
  </recv>
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="m=audio [1-9][0-9]* RTP/AVP 104.*udp MCPTT.*mc_priority=3"/>
      <ereg search_in="hdr" header="Contact:" check_it_inverse="true" assign_to="seen"
            regexp="isfocus"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <Reference variables="seen"/>
</scenario>
