<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
      <searchRequest dn="imsi=001010000000001,ou=subscribers,dc=udr"
          scope="wholeSubtree" derefAliases="neverDerefAliases">
        <filter><present name="objectClass"/></filter>
      </searchRequest>
    </batchRequest>
  </Body>
</Envelope>
