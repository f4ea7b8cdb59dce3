<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope">
  <Body>
    <batchRequest xmlns="urn:oasis:names:tc:DSML:2:0:core">
      <modifyRequest dn="profile=eps,imsi=001010000000200,ou=subscribers,dc=udr">
        <modification name="apn" operation="replace">
          <value>internet</value><value>ims</value>
        </modification>
      </modifyRequest>
    </batchRequest>
  </Body>
</Envelope>
