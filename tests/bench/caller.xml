<?xml version="1.0" encoding="UTF-8"?>
<!-- A private call as the SIP core passes it on. With `hold` set, it is logged and left up. -->
<scenario name="caller">
  <Global variables="hold"/>
  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@mcptt.example.org SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]
    Max-Forwards: 69
    From: <sip:[field0]@ims.example.org>;tag=[pid]-[call_number]
    To: <sip:mcptt@mcptt.example.org>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:[field0]@[local_ip]:[local_port]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    P-Asserted-Identity: <sip:[field0]@ims.example.org>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Answer-Mode: Manual
    [priority]
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- [call_number] 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [audio_port] [profile] 99
    i=speech
    a=rtpmap:99 AMR-WB/16000
    a=fmtp:99 mode-change-capability=2;max-red=0
    [attribute]
    m=application [floor_port] udp MCPTT
    a=fmtp:MCPTT mc_queueing;mc_priority=5[implicit]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <?xml version="1.0" encoding="UTF-8"?>
    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>private</session-type>[indications]
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/resource-lists+xml
    Content-Disposition: recipient-list

    <?xml version="1.0" encoding="UTF-8"?>
    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
    <list><entry uri="sip:[field1]@mcptt.example.org"/></list>
    </resource-lists>
    --part--
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="183" optional="true"/>
  <recv response="180" optional="true"/>
  <recv response="503" optional="true" next="refused">
    <action>
      <ereg search_in="hdr" header="Retry-After:" regexp="[0-9]+" check_it="true" assign_to="wait"/>
    </action>
  </recv>
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="body" regexp="m=audio ([0-9]+)" check_it="true" assign_to="line,audio"/>
      <ereg search_in="body" regexp="m=application ([0-9]+)" check_it="true" assign_to="line,floor"/>
      <log message="[remote_ip]:[$audio] [remote_ip]:[$floor]"/>
    </action>
  </recv>
  <send next="completed" test="hold"><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 69
    [routes]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <pause milliseconds="100"/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 69
    [routes]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <label id="completed"/>
  <nop counter="completed" next="end"/>

  <label id="refused"/>
  <send counter="refused"><![CDATA[
    ACK sip:mcptt@mcptt.example.org SIP/2.0
    [last_Via:]
    Max-Forwards: 69
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <label id="end"/>
  <Reference variables="wait"/>
</scenario>
