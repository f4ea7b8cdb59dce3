<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
      <!-- Who am I? -->
      <extendedRequest>
        <requestName>1.3.6.1.4.1.4203.1.11.3</requestName>
      </extendedRequest>
    </batchRequest>
  </Body>
</Envelope>
