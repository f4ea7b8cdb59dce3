package schemas_test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

const dsmlNamespaces = ` xmlns="urn:oasis:names:tc:DSML:2:0:core" xmlns:xsd="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"`

// Between them, these two have every element and attribute of DSML.
const (
	batchRequest = `<batchRequest` + dsmlNamespaces + ` requestID="b" onError="resume" processing="parallel" responseOrder="unordered">
<authRequest principal="dn:cn=a" requestID="0"><control type="1.2"/></authRequest>
<searchRequest dn="dc=udr" scope="baseObject" derefAliases="derefAlways" sizeLimit="1" timeLimit="2" typesOnly="true">
  <control type="1.2.3" criticality="true"><controlValue xsi:type="xsd:base64Binary">AA==</controlValue></control>
  <filter><and>
    <or><present name="cn;lang-en"/></or>
    <not><equalityMatch name="2.5.4.3"><value xsi:type="xsd:string">a</value></equalityMatch></not>
    <approxMatch name="cn"><value>a</value></approxMatch>
    <greaterOrEqual name="cn"><value>a</value></greaterOrEqual>
    <lessOrEqual name="cn"><value>a</value></lessOrEqual>
    <substrings name="cn"><initial>a</initial><any>b</any><final>c</final></substrings>
    <extensibleMatch name="cn" matchingRule="caseExactMatch" dnAttributes="true"><value>a</value></extensibleMatch>
  </and></filter>
  <attributes><attribute name="cn"/></attributes>
</searchRequest>
<addRequest dn="cn=a" xsi:type="AddRequest"><attr name="cn"><value xsi:type="xsd:base64Binary">YQ==</value></attr></addRequest>
<modifyRequest dn="cn=a"><modification name="cn" operation="add"><value>a</value></modification></modifyRequest>
<delRequest dn="cn=a"/>
<modDNRequest dn="cn=a" newrdn="cn=b" newSuperior="dc=udr" deleteoldrdn="false"/>
<compareRequest dn="cn=a"><assertion name="cn"><value>a</value></assertion></compareRequest>
<abandonRequest abandonID="0"/>
<extendedRequest><requestName>1.2.3</requestName><requestValue>a</requestValue></extendedRequest>
</batchRequest>`

	batchResponse = `<batchResponse` + dsmlNamespaces + ` requestID="b">
<authResponse><resultCode code="0" descr="success"/></authResponse>
<searchResponse requestID="1">
  <searchResultEntry dn="cn=a" requestID="1"><control type="1.2"/><attr name="cn"><value>a</value></attr></searchResultEntry>
  <searchResultReference><control type="1.2"/><ref>ldap://a/</ref></searchResultReference>
  <searchResultDone matchedDN="dc=udr">
    <control type="1.2"/><resultCode code="10"/><errorMessage>a</errorMessage><referral>ldap://a/</referral>
  </searchResultDone>
</searchResponse>
<addResponse><resultCode code="0"/></addResponse>
<modifyResponse><resultCode code="0"/></modifyResponse>
<delResponse><resultCode code="0"/></delResponse>
<modDNResponse><resultCode code="0"/></modDNResponse>
<compareResponse><resultCode code="6"/></compareResponse>
<extendedResponse><resultCode code="0"/><responseName>1.2</responseName><response>a</response></extendedResponse>
<errorResponse requestID="2" type="other"><message>a</message><detail><batchRequest/></detail></errorResponse>
</batchResponse>`
)

func TestDSMLSchemaJudgesMutationsAsOASISDoes(t *testing.T) {
	requireSameOnMutations(t, "dsml.xsd", "spec/DSMLv2.xsd", batchRequest, batchResponse)
}

func TestDSMLSchemaJudgesApacheRequestsAsOASISDoes(t *testing.T) {
	var documents [][]byte
	testenv.Must(t, filepath.WalkDir(testenv.Shared(t, "conformance/apache-requests"), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		// Apache spells the namespace with a dot, which fails any schema at the root.
		documents = append(documents, bytes.ReplaceAll(content, []byte("DSML:2.0:core"), []byte("DSML:2:0:core")))
		return err
	}))
	requireSameVerdicts(t, "dsml.xsd", testenv.Shared(t, "spec/DSMLv2.xsd"), documents)
}

func TestDSMLSchemaLeavesOutTheGatewaysLeniencies(t *testing.T) {
	requireVerdicts(t, "dsml.xsd", batchRequest, map[string]string{
		`operation="add"`:       `operation="increment"`,
		`<attribute name="cn"`:  `<attribute name="*"`,
		`<attribute name="cn"/`: `<attribute name="+"/`,
		`DSML:2:0:core`:         `DSML:2.0:core`,
	})
	requireVerdicts(t, "dsml.xsd", batchResponse, map[string]string{`descr="success"`: `descr="assertionFailed"`})
}
