<?xml version="1.0" encoding="UTF-8"?>
<!-- The SIP core registers one user. -->
<scenario name="register">
  <send><![CDATA[
    REGISTER sip:mcptt@mcptt.example.org SIP/2.0
    Via: SIP/2.0/TCP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[local_ip]>;tag=[call_number]
    To: <sip:[field0]@ims.example.org>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[local_ip]:[local_port]>
    Expires: 3600
    Content-Length: 0
  ]]></send>
  <recv response="200" counter="completed"/>
</scenario>
