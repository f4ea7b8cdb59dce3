<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
      <searchRequest dn="ou=subscribers,dc=udr" sizeLimit="10"
          scope="singleLevel" derefAliases="neverDerefAliases">
        <filter><and>
          <substrings name="msisdn"><initial>1555</initial></substrings>
          <equalityMatch name="subscriberStatus"><value>active</value></equalityMatch>
        </and></filter>
        <attributes><attribute name="imsi"/><attribute name="msisdn"/></attributes>
      </searchRequest>
    </batchRequest>
  </Body>
</Envelope>
