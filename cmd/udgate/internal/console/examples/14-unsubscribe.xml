<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Header>
    <CorrelationHeader xmlns="urn:headerblock"><msgId>1</msgId></CorrelationHeader>
  </Header>
  <Body>
    <subscription xmlns="http://www.3gpp.org/udc/subscription" typeOfSubscription="unsubscribe">
      <frontEndID>admin</frontEndID>
      <requestedData DN="imsi=001010000000001,ou=subscribers,dc=udr">
        <notificationCondition>modify</notificationCondition>
      </requestedData>
    </subscription>
  </Body>
</Envelope>
