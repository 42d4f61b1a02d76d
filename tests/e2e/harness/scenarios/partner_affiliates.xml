<?xml version="1.0" encoding="UTF-8"?>
<!-- A partner's participating function affiliates its user to [group], and follows the status. -->
<scenario name="partner affiliates">
  <send retrans="500"><![CDATA[
    PUBLISH sip:mcptt@mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 69
    From: <sip:mcptt@partner.example.org>;tag=[pid]-publish
    To: <sip:mcptt@mcptt.example.org>
    Call-ID: publish///[call_id]
    CSeq: 1 PUBLISH
    P-Asserted-Identity: <sip:mcptt@partner.example.org>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Event: presence
    Expires: 4294967295
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-request-uri><mcpttURI>[group]</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id><mcpttURI>sip:pat@partner.example.org</mcpttURI></mcptt-calling-user-id>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/pidf+xml

    <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0"
    entity="[group]"><tuple id="sip:pat@partner.example.org"><status>
    <m:affiliation client="radio-7"/></status></tuple><m:p-id>p1</m:p-id></presence>
    --part--
  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    SUBSCRIBE sip:mcptt@mcptt.example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 69
    From: <sip:mcptt@partner.example.org>;tag=[pid]-subscribe
    To: <sip:mcptt@mcptt.example.org>
    Call-ID: [call_id]
    CSeq: 1 SUBSCRIBE
    Contact: <sip:mcptt@[local_ip]:[local_port];transport=[transport]>
    P-Asserted-Identity: <sip:mcptt@partner.example.org>
    Event: presence
    Accept: application/pidf+xml
    Expires: 0
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-request-uri><mcpttURI>[group]</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id><mcpttURI>sip:pat@partner.example.org</mcpttURI></mcptt-calling-user-id>
    </mcptt-Params></mcpttinfo>
  ]]></send>
  <recv response="200"/>
  <recv request="NOTIFY">
    <action>
      <ereg search_in="body" check_it="true" assign_to="seen"
            regexp="client=.radio-7. expires=.*p-id>p1"/>
      <ereg search_in="hdr" header="Subscription-State:" check_it="true" assign_to="seen"
            regexp="terminated"/>
    </action>
  </recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
