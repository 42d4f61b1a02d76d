<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service" xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0"
       xmlns:cp="urn:ietf:params:xml:ns:common-policy" xmlns:oxe="urn:oma:xml:xdm:extensions">
  <list-service uri="sip:harbour@mcptt.example.org">
    <display-name xml:lang="de">Löschboot &amp; Hafen</display-name>
    <list>
      <entry uri="sip:cat@MCPTT.example.org">
        <display-name>Cat</display-name>
        <gi:on-network-required/>
        <gi:on-network-affiliation-to-group-required/>
        <gi:user-priority>9</gi:user-priority>
      </entry>
      <entry uri="sip:ana@mcptt.example.org"/>
      <entry uri="sip:ben@mcptt.example.org"><gi:on-network-recvonly/></entry>
    </list>
    <cp:ruleset>
      <cp:rule id="everybody">
        <cp:conditions><is-list-member/></cp:conditions>
        <cp:actions>
          <join-handling>true</join-handling>
          <gi:allow-MCPTT-emergency-call>true</gi:allow-MCPTT-emergency-call>
          <gi:allow-imminent-peril-call>false</gi:allow-imminent-peril-call>
          <gi:allow-MCPTT-emergency-alert>1</gi:allow-MCPTT-emergency-alert>
          <gi:on-network-allow-conference-state>true</gi:on-network-allow-conference-state>
          <gi:on-network-allow-getting-member-list>true</gi:on-network-allow-getting-member-list>
        </cp:actions>
      </cp:rule>
      <cp:rule id="crew">
        <cp:conditions>
          <cp:identity>
            <cp:many domain="mcptt.example.org"><cp:except id="sip:ben@mcptt.example.org"/></cp:many>
          </cp:identity>
        </cp:conditions>
        <cp:actions><allow-initiate-conference>true</allow-initiate-conference></cp:actions>
      </cp:rule>
    </cp:ruleset>
    <oxe:supported-services>
      <oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcptt">
        <oxe:group-media><gi:mcptt-speech/></oxe:group-media>
      </oxe:service>
    </oxe:supported-services>
    <gi:on-network-invite-members>true</gi:on-network-invite-members>
    <gi:on-network-max-participant-count>12</gi:on-network-max-participant-count>
    <gi:on-network-group-priority>4</gi:on-network-group-priority>
    <gi:on-network-hang-timer>PT7.5S</gi:on-network-hang-timer>
    <gi:on-network-maximum-duration>PT1H30M</gi:on-network-maximum-duration>
    <gi:on-network-minimum-number-to-start>2</gi:on-network-minimum-number-to-start>
    <gi:on-network-timeout-for-acknowledgement-of-required-members>PT8S</gi:on-network-timeout-for-acknowledgement-of-required-members>
    <gi:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members>abandon</gi:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members>
    <gi:preferred-voice-encodings><gi:encoding name="AMR-WB"/><gi:encoding name="EVS"/></gi:preferred-voice-encodings>
    <gi:protect-media>false</gi:protect-media>
    <gi:anyExt>
      <gi:on-network-minimum-number-of-affiliated-members>3</gi:on-network-minimum-number-of-affiliated-members>
      <gi:mcptt-on-network-audio-cut-in>true</gi:mcptt-on-network-audio-cut-in>
      <gi:multi-talker-control>false</gi:multi-talker-control>
    </gi:anyExt>
  </list-service>
</group>
