<?xml version="1.0" encoding="UTF-8"?>
<!-- Ana, who is registered, calls the group and hangs up. -->
<scenario name="group initiator">
  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:ue-ana@ims.example.org>;tag=c[call_number]
    To: <sip:mcptt@mcptt.example.org>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:ue-ana@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>
  <send><![CDATA[
    ACK sip:mcptt@mcptt.example.org SIP/2.0
    [last_Via:]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:ue-ana@ims.example.org>;tag=c[call_number]
    To: <sip:mcptt@mcptt.example.org>
    Call-ID: [call_id]
    CSeq: 2 INVITE
    Contact: <sip:ue-ana@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    [authentication username=ue-ana password=ana-secret]
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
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
    i=speech
    a=rtpmap:104 AMR-WB/16000
    m=application 41002 udp MCPTT
    a=fmtp:MCPTT mc_queueing;mc_implicit_request

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>prearranged</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:fire@mcptt.example.org</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="183"/>
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="m=audio [1-9][0-9]* RTP/AVP 104.*m=application [1-9][0-9]* udp MCPTT"/>
      <ereg search_in="hdr" header="Contact:" check_it="true" assign_to="seen" regexp="isfocus"/>
    </action>
  </recv>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 2 ACK
    Content-Length: 0
  ]]></send>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 3 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <Reference variables="seen"/>
</scenario>
