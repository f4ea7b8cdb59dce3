<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
      <searchRequest dn="profile=eps,msisdn=15550100001,ou=identities,dc=udr"
          scope="baseObject" derefAliases="derefAlways">
        <filter><present name="objectClass"/></filter>
      </searchRequest>
    </batchRequest>
  </Body>
</Envelope>
