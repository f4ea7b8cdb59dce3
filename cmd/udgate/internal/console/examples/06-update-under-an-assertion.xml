<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
      <modifyRequest dn="imsi=001010000000200,ou=subscribers,dc=udr">
        <control type="1.3.6.1.1.12" criticality="true">
          <controlValue>(subscriberStatus=active)</controlValue>
        </control>
        <modification name="subscriberStatus" operation="replace"><value>barred</value></modification>
      </modifyRequest>
    </batchRequest>
  </Body>
</Envelope>
