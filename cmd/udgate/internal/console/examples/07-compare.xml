<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
      <compareRequest dn="imsi=001010000000200,ou=subscribers,dc=udr">
        <assertion name="subscriberStatus"><value>barred</value></assertion>
      </compareRequest>
    </batchRequest>
  </Body>
</Envelope>
