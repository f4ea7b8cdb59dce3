package notifytemplate

import (
	"bytes"
	"fmt"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
)

func enveloped(body string) string {
	return `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>` + body + `</s:Body></s:Envelope>`
}

func formatOf(t testing.TB, text string) (*Format, error) {
	return New(Settings{Template: testenv.File(t, "own.tmpl", text)})
}

func written(t *testing.T, s Settings, sample string) []byte {
	t.Helper()
	f, err := New(s)
	testenv.Must(t, err)
	for _, candidate := range Samples() {
		if candidate.Name == sample {
			message, err := f.Write(candidate.Message)
			testenv.Must(t, err)
			return message
		}
	}
	t.Fatalf("no sample %q", sample)
	return nil
}

// xpath returns what xmllint makes of an expression on a document.
func xpath(t *testing.T, document []byte, expression string) string {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, "xmllint"), "--nonet", "--xpath", expression, "-")
	cmd.Stdin = bytes.NewReader(document)
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("xmllint: %v\n%s\n%s", err, output, document)
	}
	return strings.TrimSuffix(string(output), "\n")
}

// carried is the awkward value as a front end reads it.
var carried = strings.NewReplacer("\x00", `\00`, "\xff", `\FF`).Replace(awkward)

func TestTheTriggerShapesHaveTheContentOfAnnexA(t *testing.T) {
	for name, namespace := range map[string]string{"huawei": "http://www.huawei.com/pgw/trigger", "nokia": "http://www.apertio.com/pgw/trigger"} {
		asAnnexA := strings.NewReplacer(`<trigger xmlns="`+namespace, `<notification xmlns="http://www.3gpp.org/udc/notification`, "</trigger>", "</notification>")
		var documents [][]byte
		for _, sample := range Samples() {
			document := asAnnexA.Replace(string(written(t, Settings{Template: name}, sample.Name)))
			documents = append(documents, []byte(document))
			got, fault := annexa.Read(document, "text/xml", annexa.ReadNotification)
			if fault != nil || !bytes.Equal(got.Body.Append(nil), sample.Objects.Append(nil)) {
				t.Errorf("%s, %s: %v\n%s", name, sample.Name, fault, document)
			}
		}
		testenv.RequireValid(t, documents...)
		const trans = `/*[namespace-uri()="http://schemas.xmlsoap.org/soap/envelope/"]/*[1]/*[local-name()="Trans" and namespace-uri()="urn:headerblock"]`
		got := xpath(t, written(t, Settings{Template: name}, "awkward"),
			fmt.Sprintf(`concat(%[1]s/*[local-name()="serviceName"], "|", %[1]s/*[local-name()="msgId"], "|", %[1]s/*[local-name()="connId"])`, trans))
		if got != carried+"|17|1" {
			t.Errorf("%s has the header %q", name, got)
		}
	}
}

func TestEricssonsShape(t *testing.T) {
	const namespace = "http://schemas.ericsson.com/udc/1.0/types/"
	at := func(name string) string {
		return `/@*[local-name()="` + name + `" and namespace-uri()="` + namespace + `"]`
	}
	const notify, changed = `/*/*[1]/*[local-name()="notify" and namespace-uri()="` + namespace + `"]`, "//modificationInformation/affectedLdapAttribute"
	for _, c := range []struct{ sample, expression, want string }{
		{"modify", `concat(name(` + notify + `/*[1]), " ", name(` + notify + `/*[3]), " ", name(` + notify + `/*[4]))`, "notificationEvent additionalInformation modificationInformation"},
		{"modify", "//notificationEvent", "HSS-FE"},
		{"bare", "//notificationEvent", "delete"},
		{"modify", "//additionalInformation[2]" + at("dN"), "profile=eps,imsi=001010000000001,ou=subscribers,dc=udr"},
		{"modify", "//additionalInformation[2]/ldapAttribute" + at("ldapAttributeName"), "mmeHost"},
		{"modify", "//additionalInformation[1]/ldapAttribute/ldapAttributeValue", "001010000000001"},
		{"modify", `concat(count(` + changed + `), ` + changed + at("modification") + `, //oldLdapAttributeValue, //newLdapAttributeValue)`, "1replaceactivebarred"},
		{"rename", "//modificationInformation[2]" + at("operation"), "add"},
		{"awkward", changed + "[1]/oldLdapAttributeValue", carried},
		{"awkward", `concat(` + changed + "[1]" + at("binary") + `, ` + changed + "[2]" + at("binary") + `)`, "falsetrue"},
	} {
		if got := xpath(t, written(t, Settings{Template: "ericsson"}, c.sample), "string("+c.expression+")"); got != c.want {
			t.Errorf("%s of %s is %q, want %q", c.expression, c.sample, got, c.want)
		}
	}
}

func TestAValueStaysAValueHoweverItIsPrinted(t *testing.T) {
	for _, action := range []string{
		`{{.ServiceName}}`, `{{.Value "IMSI"}}`, `{{$v := .ServiceName}}{{$v}}`, `{{with .ServiceName}}{{.}}{{end}}`, `{{if false}}{{else}}{{or "" .ServiceName}}{{end}}`,
		`{{range .Values "imsi"}}{{.}}{{end}}`, `{{range .Values "none"}}{{else}}{{(.ServiceName)}}{{end}}`, `{{template "t" .ServiceName}}`, `{{slice .ServiceName 0}}`,
	} {
		text := `{{define "t"}}{{.}}{{end}}` + "\n" + xmlwrite.Declaration +
			enveloped(fmt.Sprintf(`<a b="%[1]s" c='%[1]s'><!-- " --><![CDATA[<']]>&amp;%[1]s></a>`, action))
		message := written(t, Settings{Template: testenv.File(t, "own.tmpl", text)}, "awkward")
		got, want := xpath(t, message, `concat(count(//*), count(//@*), //a/@b, //a/@c, //a)`), "32"+carried+carried+"<'&"+carried+">"
		if got != want {
			t.Errorf("%s gives %q, want %q", action, got, want)
		}
	}
}

func TestBadTemplatesAreRefused(t *testing.T) {
	const v12 = `<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body><a/></Body></Envelope>`
	for text, says := range map[string]string{
		enveloped(`<a{{.MsgID}}/>`):                                              "in a tag",
		enveloped(`<{{.FrontEnd}}/>`):                                            "in a tag",
		enveloped(`<a {{.FrontEnd}}="x"/>`):                                      "in a tag",
		enveloped(`<a b={{.MsgID}}/>`):                                           "in a tag",
		enveloped(`<a xmlns="urn:{{.MsgID}}"/>`):                                 "in a namespace declaration",
		enveloped("<a b='>'\n xmlns:p = 'urn:{{.MsgID}}'/>"):                     "in a namespace declaration, in line 2",
		enveloped(`<a>&#{{.MsgID}}0;</a>`):                                       "after an &",
		enveloped(`<a b="&#{{.MsgID}}0;"/>`):                                     "after an &",
		enveloped(`<a><!-- > {{.MsgID}} --></a>`):                                "in a comment",
		enveloped(`<a><![CDATA[ > {{.MsgID}}]]></a>`):                            "in a CDATA section",
		enveloped(`<a><?p > {{.MsgID}}?></a>`):                                   "in a processing instruction",
		enveloped(`{{"<a/>"}}`):                                                  "not well-formed",
		enveloped(`<a>{{printf "%s" .MsgID}}</a>`):                               "no function printf",
		enveloped(`<a>{{if (html .MsgID).X}}{{end}}</a>`):                        "no function html",
		enveloped(`<a>{{` + escaper + ` .MsgID}}</a>`):                           "not defined",
		enveloped(`<a>{{.Objects}}</a>`):                                         "go through a list with range",
		enveloped(`<a>{{.Nothing}}</a>`):                                         "Nothing",
		enveloped(`<a>{{end}}</a>`):                                              "own.tmpl:1",
		enveloped(`<a>{{(index .Objects 1).DN}}</a>`):                            `the sample "bare"`,
		enveloped(`<a>{{if eq (len .Changes) 2}}<b>{{end}}</a>`):                 `the sample "rename": its output is not well-formed`,
		enveloped(`<p:a/>`):                                                      "not well-formed",
		enveloped(`<a/>`) + "<a/>":                                               "not well-formed",
		enveloped(``):                                                            "Body of its output is empty",
		enveloped(`<a>{{range 2000000000}}{{end}}</a>`):                          "loops too much",
		enveloped(`<a>{{range 2000}}{{range 2000}}text{{end}}{{end}}</a>`):       "loops too much",
		`{{define "t"}}{{template "t"}}{{end}}{{template "t"}}`:                  "loops too much",
		`{{if .ServiceName}}` + enveloped(`<a/>`) + `{{else}}` + v12 + `{{end}}`: "same version",
		`<?xml version="1.0" encoding="ISO-8859-1"?>` + v12:                      "UTF-8",
		`<!DOCTYPE Envelope [<!ENTITY e "x">]>` + v12:                            "not well-formed",
		`<a/>`:                               "must be an Envelope",
		``:                                   "own.tmpl",
		"\n" + enveloped("<a>\x00</a>"):      "line 2 is not UTF-8",
		enveloped("<a>\xe7</a>"):             "line 1 is not UTF-8",
		strings.Repeat(" ", maxSource) + v12: "over the limit",
	} {
		if _, err := formatOf(t, text); err == nil || !strings.HasPrefix(err.Error(), "notify_template: ") || !strings.Contains(err.Error(), says) {
			t.Errorf("%.200s: the error is %v, and should say %q", text, err, says)
		}
	}
}

func TestTheHeaderFieldsFitTheEnvelope(t *testing.T) {
	windows := testenv.File(t, "own.tmpl", "\ufeff"+strings.ReplaceAll(xmlwrite.Declaration+enveloped("<a\nb='{{.MsgID}}'/>\n"), "\n", "\r\n"))
	for s, want := range map[Settings]string{
		{}:                                      "map[Content-Type:[application/soap+xml; charset=utf-8]]",
		{Action: "urn:a"}:                       `map[Content-Type:[application/soap+xml; charset=utf-8; action="urn:a"]]`,
		{SOAP: "1.1", Action: `"urn:a"`}:        `map[Content-Type:[text/xml; charset=utf-8] SOAPAction:["urn:a"]]`,
		{Template: windows}:                     `map[Content-Type:[text/xml; charset=utf-8] SOAPAction:[""]]`,
		{Template: "ericsson", SOAP: "1.1"}:     `SOAPAction:["notify"]`,
		{Template: "ericsson", Action: "other"}: `SOAPAction:["other"]`,
		{Template: "ericsson", Action: `""`}:    `SOAPAction:[""]`,
		{Template: "nokia", SOAP: "1.2"}:        "notify_soap: it is 1.2",
		{SOAP: "2"}:                             "notify_soap: the versions",
		{Action: "a\r\nX: b"}:                   "notify_action: ",
		{Action: `a"b`}:                         "notify_action: ",
		{Template: "Erikson"}:                   "neither a file nor one of the shipped",
	} {
		f, err := New(s)
		got := fmt.Sprint(err)
		if header := (http.Header{}); err == nil {
			f.Label(header)
			got = fmt.Sprint(header)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%+v gives %s, want %s", s, got, want)
		}
	}
}

func TestATemplateIsReadAsEditorsSaveIt(t *testing.T) {
	want := enveloped("<a>ç\n</a>")
	wide := "\xff\xfe"
	for _, r := range strings.ReplaceAll(want, "\n", "\r\n") {
		wide += string([]byte{byte(r), 0})
	}
	for _, content := range []string{"\ufeff" + want, strings.ReplaceAll(want, "\n", "\r"), wide} {
		if got, err := Source(testenv.File(t, "own.tmpl", content)); got != want {
			t.Errorf("%q is read as %q, %v", content, got, err)
		}
	}
}

func TestALargeNotifyIsWithinTheBudget(t *testing.T) {
	f, err := New(Settings{Template: "ericsson"})
	testenv.Must(t, err)
	m := Samples()[0].Message
	m.Objects[0].Attributes[1].After = make([]string, 100_000)
	if message, err := f.Write(m); err != nil || len(message) < 4*baseBudget {
		t.Errorf("%d bytes, %v", len(message), err)
	}
}

func FuzzValuesComeBackAsTheyWere(f *testing.F) {
	format, err := formatOf(f, enveloped(`<a b='{{.ServiceName}}'>]{{.ServiceName}}></a>`))
	testenv.Must(f, err)
	for _, seed := range []string{"", "]", "'/><b c='", awkward} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		message, err := format.Write(Message{ServiceName: value})
		testenv.Must(t, err)
		r := xmlread.New(string(message), "", 3)
		r.Enter()
		r.Enter()
		a := r.Enter()
		b, _ := a.Attr("", "b")
		if text := r.Text(); r.Err() != nil || text != "]"+b+">" || xmlwrite.CanCarry(value) && b != value {
			t.Errorf("%q comes back as %q and %q: %v", value, b, text, r.Err())
		}
	})
}
