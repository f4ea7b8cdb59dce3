<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
      <!-- This stops a running request of yours whose requestID is "slow". It has no response. -->
      <abandonRequest abandonID="slow"/>
    </batchRequest>
  </Body>
</Envelope>
