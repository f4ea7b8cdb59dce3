<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
      <modDNRequest dn="imsi=001010000000200,ou=subscribers,dc=udr"
          newrdn="imsi=001010000000201" deleteoldrdn="true"/>
    </batchRequest>
  </Body>
</Envelope>
