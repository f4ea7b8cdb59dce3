<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
      <delRequest dn="imsi=001010000000201,ou=subscribers,dc=udr">
        <control type="1.2.840.113556.1.4.805" criticality="true"/>
      </delRequest>
    </batchRequest>
  </Body>
</Envelope>
