<?xml version="1.0" encoding="UTF-8"?>
<!-- The S-CSCF's Diameter connection to the HSS: the Cx application (16777216) of 3GPP (10415).
     The HSS's FQDN is both where to connect and the Origin-Host that it must answer with. -->
<DiameterPeer FQDN="scscf.ims.example.org" Realm="ims.example.org"
              Vendor_Id="10415" Product_Name="Kamailio"
              AcceptUnknownPeers="0" DropUnknownOnDisconnect="1"
              Tc="30" ConnectTimeout="5" TransactionTimeout="5"
              Workers="1" QueueLength="32" SessionsHashSize="128"
              DefaultAuthSessionTimeout="60" MaxAuthSessionTimeout="300">
  <Peer FQDN="hss.ims.example.org" Realm="ims.example.org" port="3868"/>
  <Auth id="16777216" vendor="10415"/>
  <SupportedVendor vendor="10415"/>
  <DefaultRoute FQDN="hss.ims.example.org" metric="1"/>
</DiameterPeer>
