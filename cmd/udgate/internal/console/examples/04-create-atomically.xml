<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Header><Atomic xmlns="urn:udgate:1"/></Header>
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
      <addRequest dn="imsi=001010000000200,ou=subscribers,dc=udr">
        <attr name="objectClass"><value>udrSubscriber</value></attr>
        <attr name="imsi"><value>001010000000200</value></attr>
        <attr name="subscriberStatus"><value>active</value></attr>
      </addRequest>
      <addRequest dn="profile=eps,imsi=001010000000200,ou=subscribers,dc=udr">
        <attr name="objectClass"><value>udrEpsProfile</value></attr>
        <attr name="profile"><value>eps</value></attr>
      </addRequest>
    </batchRequest>
  </Body>
</Envelope>
