<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0"
    xmlns:cp="urn:ietf:params:xml:ns:common-policy"
    XUI-URI="sip:zoe@mcptt.example.org" user-profile-index="0">
  <Status>true</Status>
  <Common index="0">
    <UserAlias><alias-entry index="0">Zoë</alias-entry></UserAlias>
    <MCPTTUserID>
      <uri-entry>
        sip:zoe@MCPTT.example.org
      </uri-entry>
    </MCPTTUserID>
    <PrivateCall>
      <PrivateCallList>
        <PrivateCallURI index="0">
          <uri-entry>sip:ana@mcptt.example.org</uri-entry>
          <display-name>Ana</display-name>
        </PrivateCallURI>
        <PrivateCallURI index="1">
          <uri-entry>sip:dispatch@mcptt.example.org</uri-entry>
          <display-name>Dispatch</display-name>
        </PrivateCallURI>
      </PrivateCallList>
      <EmergencyCall>
        <MCPTTPrivateRecipient>
          <entry entry-info="UsePreConfigured">
            <uri-entry>sip:dispatch@mcptt.example.org</uri-entry>
          </entry>
        </MCPTTPrivateRecipient>
      </EmergencyCall>
    </PrivateCall>
    <MissionCriticalOrganization>Feuerwehr Köln</MissionCriticalOrganization>
    <MCPTT-group-call><MaxSimultaneousCallsN6>2</MaxSimultaneousCallsN6></MCPTT-group-call>
  </Common>
  <OnNetwork index="0">
    <MCPTTGroupInfo>
      <entry><uri-entry>sip:station-1@mcptt.example.org</uri-entry></entry>
    </MCPTTGroupInfo>
    <PrivateEmergencyAlert>
      <entry entry-info="LocallyDetermined">
        <uri-entry>sip:dispatch@mcptt.example.org</uri-entry>
      </entry>
    </PrivateEmergencyAlert>
    <anyExt>
      <IncomingPrivateCallList>
        <PrivateCallURI index="0"><uri-entry>sip:ben@mcptt.example.org</uri-entry></PrivateCallURI>
      </IncomingPrivateCallList>
    </anyExt>
    <MaxAffiliationsN2>12</MaxAffiliationsN2>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="rights">
      <cp:conditions/>
      <cp:actions>
        <allow-private-call>true</allow-private-call>
        <allow-manual-commencement>1</allow-manual-commencement>
        <allow-automatic-commencement>false</allow-automatic-commencement>
        <allow-private-call-participation>true</allow-private-call-participation>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <allow-regroup>true</allow-regroup>
        <allow-emergency-private-call>true</allow-emergency-private-call>
        <anyExt>
          <allow-location-info-when-talking>true</allow-location-info-when-talking>
        </anyExt>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
