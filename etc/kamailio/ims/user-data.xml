<?xml version="1.0" encoding="UTF-8"?>
<!-- One MCPTT subscriber, as the HSS sends it to the S-CSCF (TS 29.228 annex E).
     For your own: change the identities, the server's address and the host of its service_uri. -->
<IMSSubscription>
  <PrivateID>001010000000001@ims.example.org</PrivateID>
  <ServiceProfile>
    <!-- The implicit registration set. A SIM registers the first, which is derived from its IMSI
         and barred from all other use. List the other two in the user's public_ids. -->
    <PublicIdentity>
      <BarringIndication>1</BarringIndication>
      <Identity>sip:001010000000001@ims.example.org</Identity>
    </PublicIdentity>
    <PublicIdentity>
      <Identity>sip:ue1001@ims.example.org</Identity>
    </PublicIdentity>
    <PublicIdentity>
      <Identity>tel:+15555550101</Identity>
    </PublicIdentity>

    <!-- Third-party REGISTER, with the client's own request inside. The user can register for
         other services while mcpttd is away (DefaultHandling 0). -->
    <InitialFilterCriteria>
      <Priority>10</Priority>
      <TriggerPoint>
        <ConditionTypeCNF>0</ConditionTypeCNF>
        <SPT><ConditionNegated>0</ConditionNegated><Group>0</Group><Method>REGISTER</Method></SPT>
      </TriggerPoint>
      <ApplicationServer>
        <ServerName>sip:192.0.2.10:5060;transport=tcp</ServerName>
        <DefaultHandling>0</DefaultHandling>
        <Extension><IncludeRegisterRequest/></Extension>
      </ApplicationServer>
    </InitialFilterCriteria>

    <!-- The user's own requests (SessionCase 0) for the service URI, or for a group call's
         session identity, which has the server's address. -->
    <InitialFilterCriteria>
      <Priority>11</Priority>
      <TriggerPoint>
        <ConditionTypeCNF>0</ConditionTypeCNF>
        <SPT><ConditionNegated>0</ConditionNegated><Group>0</Group><SessionCase>0</SessionCase></SPT>
        <SPT><ConditionNegated>0</ConditionNegated><Group>0</Group>
          <RequestURI>mcptt\.example\.org|192.0.2.10</RequestURI></SPT>
      </TriggerPoint>
      <ApplicationServer>
        <ServerName>sip:192.0.2.10:5060;transport=tcp</ServerName>
        <DefaultHandling>1</DefaultHandling>
      </ApplicationServer>
    </InitialFilterCriteria>
  </ServiceProfile>
</IMSSubscription>
