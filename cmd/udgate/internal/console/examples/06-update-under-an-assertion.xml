<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core"
        xmlns:xsd="http://www.w3.org/2001/XMLSchema"
        xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
      <modifyRequest dn="imsi=001010000000200,ou=subscribers,dc=udr">
        <control type="1.3.6.1.1.12" criticality="true">
          <controlValue xsi:type="xsd:base64Binary">oxoEEHN1YnNjcmliZXJTdGF0dXMEBmFjdGl2ZQ==</controlValue>
        </control>
        <modification name="subscriberStatus" operation="replace"><value>barred</value></modification>
      </modifyRequest>
    </batchRequest>
  </Body>
</Envelope>
