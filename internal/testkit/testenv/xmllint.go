package testenv

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/udgate/udgate/schemas"
)

// Validate returns xmllint's verdict on each document: "" if it is valid, and
// otherwise the first error. schemaFile is a path, or with no folder the name
// of a file in [schemas.XML]. One run of xmllint judges all the documents.
func Validate(t testing.TB, schemaFile string, documents ...[]byte) []string {
	t.Helper()
	xmllint := Program(t, "xmllint")
	if len(documents) == 0 {
		return nil
	}
	if filepath.Base(schemaFile) == schemaFile {
		schemaFile = filepath.Join(ownSchemas(t), schemaFile)
	}
	schemaFile, err := filepath.Abs(schemaFile)
	Must(t, err)
	cmd := exec.Command(xmllint, "--noout", "--nonet", "--huge", "--schema", schemaFile)
	cmd.Dir = t.TempDir()
	for i, document := range documents {
		name := strconv.Itoa(i) + ".xml"
		Must(t, os.WriteFile(filepath.Join(cmd.Dir, name), document, 0o600))
		cmd.Args = append(cmd.Args, name)
	}
	output, err := cmd.CombinedOutput() // an invalid document is an error too

	verdicts, judged := make([]string, len(documents)), map[int]bool{}
	for _, line := range verdictLine.FindAllStringSubmatch(string(output), -1) {
		i, _ := strconv.Atoi(line[1])
		judged[i] = true
		if line[2] != "" && verdicts[i] == "" {
			verdicts[i] = "line " + line[2]
		}
	}
	if len(judged) != len(documents) {
		t.Fatalf("xmllint judged %d of %d documents: %v\n%.4000s", len(judged), len(documents), err, output)
	}
	return verdicts
}

var verdictLine = regexp.MustCompile(`(?m)^(\d+)\.xml(?: validates|:(\d+: (?:element \S+ )?[A-Za-z ]*error : .*))$`)

// RequireValid fails the test unless each document is well-formed and passes
// the project's schemas, and those of OASIS and 3GPP where ../shared has them.
// A document is a DSML batch, one bare request or response, a subscription or a
// notification; or a SOAP message whose Body holds one of those, a Fault or nothing.
func RequireValid(t testing.TB, documents ...[]byte) {
	t.Helper()
	own := ownSchemas(t)
	requireValid(t, "the project's schemas", documents,
		filepath.Join(own, "dsml.xsd"), filepath.Join(own, "subscription.xsd"), filepath.Join(own, "notification.xsd"))
	if spec, found := findShared("spec"); found {
		requireValid(t, "the standards' schemas", documents,
			filepath.Join(spec, "DSMLv2.xsd"), filepath.Join(spec, "ud-subscription.xsd"), filepath.Join(spec, "ud-notification.xsd"))
	}
}

// requireValid wraps the three schemas in one, so that xmllint reads each
// document exactly as it was sent.
func requireValid(t testing.TB, judge string, documents [][]byte, dsml, subscription, notification string) {
	t.Helper()
	dir := t.TempDir()
	location := func(path string) string { return (&url.URL{Path: path}).EscapedPath() }
	for name, text := range map[string]string{
		"soap11.xsd":  fmt.Sprintf(envelopeSchema, "http://schemas.xmlsoap.org/soap/envelope/"),
		"soap12.xsd":  fmt.Sprintf(envelopeSchema, "http://www.w3.org/2003/05/soap-envelope"),
		"message.xsd": fmt.Sprintf(messageSchema, location(dsml), location(subscription), location(notification)),
	} {
		Must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	var problems []string
	for i, verdict := range Validate(t, filepath.Join(dir, "message.xsd"), documents...) {
		if verdict != "" {
			problems = append(problems, fmt.Sprintf("document %d, %s\n%.2000s", i, verdict, documents[i]))
		}
	}
	if len(problems) > 0 {
		t.Fatalf("%d of %d documents fail %s:\n%s", len(problems), len(documents), judge, strings.Join(problems[:min(len(problems), 5)], "\n"))
	}
}

func ownSchemas(t testing.TB) string {
	t.Helper()
	dir := t.TempDir()
	Must(t, os.CopyFS(dir, schemas.XML))
	return dir
}

const envelopeSchema = `<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:soap="%[1]s" targetNamespace="%[1]s" elementFormDefault="qualified">
  <element name="Envelope"><complexType><sequence>
    <element name="Header" type="soap:Unchecked" minOccurs="0"/>
    <element name="Body"><complexType><choice minOccurs="0">
      <element name="Fault" type="soap:Unchecked"/>
      <any namespace="##other"/>
    </choice></complexType></element>
  </sequence></complexType></element>
  <complexType name="Unchecked">
    <sequence><any processContents="skip" minOccurs="0" maxOccurs="unbounded"/></sequence>
  </complexType>
</schema>`

// messageSchema also declares the bare requests and responses of TS 29.335 Annex C.
const messageSchema = `<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:dsml="urn:oasis:names:tc:DSML:2:0:core" targetNamespace="urn:oasis:names:tc:DSML:2:0:core">
  <include schemaLocation="%s"/>
  <import schemaLocation="%s" namespace="http://www.3gpp.org/udc/subscription"/>
  <import schemaLocation="%s" namespace="http://www.3gpp.org/udc/notification"/>
  <import schemaLocation="soap11.xsd" namespace="http://schemas.xmlsoap.org/soap/envelope/"/>
  <import schemaLocation="soap12.xsd" namespace="http://www.w3.org/2003/05/soap-envelope"/>
  <element name="authRequest" type="dsml:AuthRequest"/>
  <element name="authResponse" type="dsml:LDAPResult"/>
  <element name="searchRequest" type="dsml:SearchRequest"/>
  <element name="searchResponse" type="dsml:SearchResponse"/>
  <element name="addRequest" type="dsml:AddRequest"/>
  <element name="addResponse" type="dsml:LDAPResult"/>
  <element name="modifyRequest" type="dsml:ModifyRequest"/>
  <element name="modifyResponse" type="dsml:LDAPResult"/>
  <element name="delRequest" type="dsml:DelRequest"/>
  <element name="delResponse" type="dsml:LDAPResult"/>
  <element name="modDNRequest" type="dsml:ModifyDNRequest"/>
  <element name="modDNResponse" type="dsml:LDAPResult"/>
  <element name="compareRequest" type="dsml:CompareRequest"/>
  <element name="compareResponse" type="dsml:LDAPResult"/>
  <element name="extendedRequest" type="dsml:ExtendedRequest"/>
  <element name="extendedResponse" type="dsml:ExtendedResponse"/>
  <element name="abandonRequest" type="dsml:AbandonRequest"/>
  <element name="errorResponse" type="dsml:ErrorResponse"/>
</schema>`
