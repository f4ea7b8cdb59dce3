package soap

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/testkit/ldapgen"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/internal/xmlread"
	"github.com/udgate/udgate/internal/xmlwrite"
)

// read takes a whole message, whatever its Body holds.
func read(doc string, blocks BlockReader) (Envelope, *Fault) {
	r := xmlread.New(doc, "", 16)
	e, fault := Open(r, blocks)
	if fault != nil {
		return e, fault
	}
	if r.Peek() != nil {
		r.Enter()
		r.Skip()
	}
	return e, e.Close(r)
}

func envelope(v Version, header string) string {
	return `<e:Envelope xmlns:e="` + v.Namespace() + `"><e:Header>` + header + `</e:Header><e:Body><b/></e:Body></e:Envelope>`
}

func TestFaultsForAWrongEnvelope(t *testing.T) {
	open := `<Envelope xmlns="` + namespace12 + `">`
	for doc, want := range map[string]Code{
		`<Envelope><Body/></Envelope>`:                           VersionMismatch,
		`<Envelope xmlns="` + namespace12 + `/"/>`:               VersionMismatch,
		open + `</Envelope>`:                                     Sender,
		open + `<Body/><Header/></Envelope>`:                     Sender,
		open + `<Body><a/><b/></Body></Envelope>`:                Sender,
		open + `<Body/><x xmlns="urn:x"/></Envelope>`:            Sender,
		open + `<Body><a/></Body>`:                               Sender,
		envelope(V11, `<x xmlns="urn:x" e:mustUnderstand="y"/>`): Sender,
		``: Sender,
	} {
		if _, fault := read(doc, nil); fault == nil || fault.Code != want {
			t.Errorf("%s: got %+v, want %s", doc, fault, want)
		}
	}
	if _, fault := read(`<Envelope xmlns="`+namespace11+`"><Body/><x xmlns="urn:x"/></Envelope>`, nil); fault != nil {
		t.Errorf("SOAP 1.1 allows an element after the Body: %v", fault)
	}
}

func TestOnlyAMandatoryBlockForThisNodeMustBeUnderstood(t *testing.T) {
	for _, c := range []struct {
		version    Version
		attributes string
		faults     bool
	}{
		{V11, `e:mustUnderstand="1"`, true},
		{V12, `e:mustUnderstand=" true "`, true},
		{V11, `e:mustUnderstand="0"`, false},
		{V11, `mustUnderstand="1"`, false},
		{V11, `e:mustUnderstand="1" e:actor="urn:elsewhere"`, false},
		{V11, `e:mustUnderstand="1" e:actor="http://schemas.xmlsoap.org/soap/actor/next"`, true},
		{V12, `e:mustUnderstand="1" e:role="` + namespace12 + `/role/none"`, false},
		{V12, `e:mustUnderstand="1" e:role="` + namespace12 + `/role/ultimateReceiver"`, true},
	} {
		e, fault := read(envelope(c.version, `<x xmlns="urn:x" `+c.attributes+`>text<y/></x>`), nil)
		if fault != nil || (e.HeaderFault != nil) != c.faults {
			t.Errorf("%s: got %v and %v", c.attributes, fault, e.HeaderFault)
		}
	}
}

func TestUsernameTokens(t *testing.T) {
	const draft = "http://schemas.xmlsoap.org/ws/2003/06/secext"
	token := func(space, password string) string {
		return `<w:Security xmlns:w="` + space + `" e:mustUnderstand="1"><t xmlns="urn:t"><c/></t><w:UsernameToken>` +
			"<w:Username>http://fe.example:8080/notify\n  </w:Username>" + password + `<w:Nonce>n</w:Nonce></w:UsernameToken></w:Security>`
	}
	for header, want := range map[string]UsernameToken{
		token(draft, `<w:Password Type="wsse:PasswordText"> p </w:Password>`):              {Password: " p "},
		token(securityNamespace, `<w:Password Type="urn:x#PasswordText">p</w:Password>`):   {Password: "p"},
		token(securityNamespace, `<w:Password>p</w:Password>`):                             {Password: "p"},
		token(securityNamespace, `<w:Password Type="urn:x#PasswordDigest">p</w:Password>`): {Password: "p", Digest: true},
		token(securityNamespace, ``): {},
	} {
		want.Username = "http://fe.example:8080/notify"
		e, fault := read(envelope(V12, header), nil)
		if diff := cmp.Diff(&want, e.Token); fault != nil || e.HeaderFault != nil || diff != "" {
			t.Errorf("%s: %v, %v, %s", header, fault, e.HeaderFault, diff)
		}
	}
}

func TestTheCorrelationHeaderGoesBackUnmodified(t *testing.T) {
	testenv.SeedRapid(t)
	rapid.Check(t, func(t *rapid.T) {
		version := rapid.SampledFrom([]Version{V11, V12}).Draw(t, "version")
		prefixes := rapid.Permutation([]string{"", "soap", "env", "hb"}).Draw(t, "prefixes")
		name := func(prefix, local string) string { return strings.TrimPrefix(prefix+":"+local, ":") }
		declare := func(prefix, space string) string {
			return " " + strings.TrimSuffix("xmlns:"+prefix, ":") + `="` + space + `"`
		}
		env, hb := prefixes[0], prefixes[1]
		inner, outer := declare(hb, CorrelationHeader.Space), ""
		if rapid.Bool().Draw(t, "declared outside") {
			inner, outer = outer, inner
		}
		if env != "" {
			inner += " " + env + ":mustUnderstand = 'true'"
		}
		block := "<" + name(hb, "CorrelationHeader") + inner + ">\r\n" +
			string(xmlwrite.Element(nil, name(hb, "msgId"), ldapgen.XMLText.Draw(t, "msgId"))) + "<!-- c --></" + name(hb, "CorrelationHeader") + " >"
		request := "<" + name(env, "Envelope") + declare(env, version.Namespace()) + outer + ` xmlns:unused="urn:unused"><` + name(env, "Header") + ">" + block +
			"</" + name(env, "Header") + "><" + name(env, "Body") + "/></" + name(env, "Envelope") + ">"

		first, fault := read(request, nil)
		m := Message{Version: first.Version, Echo: first.Correlation}
		reply := string(m.AppendEnd(m.AppendStart(nil)))
		second, secondFault := read(reply, nil)
		if fault != nil || secondFault != nil || second.Version != version || second.Correlation.Source != block || strings.Contains(reply, "unused") {
			t.Fatalf("%s\ngave\n%s\nwith %v, %v", request, reply, fault, secondFault)
		}
	})
}

func TestAddressing(t *testing.T) {
	const wsa = ` xmlns="http://www.w3.org/2005/08/addressing" e:mustUnderstand="1"`
	replyTo := func(address string) string { return `<ReplyTo` + wsa + `><Address>` + address + `</Address></ReplyTo>` }
	var a Addressing
	e, fault := read(envelope(V12, `<Action`+wsa+`> urn:q </Action><MessageID`+wsa+`>urn:1&amp;</MessageID><To`+wsa+`>x</To>`+
		replyTo("http://www.w3.org/2005/08/addressing/anonymous")), a.Read)
	const space = ` xmlns:wsa="http://www.w3.org/2005/08/addressing"`
	want := `<wsa:Action` + space + `>urn:qResponse</wsa:Action><wsa:RelatesTo` + space + `>urn:1&amp;</wsa:RelatesTo>`
	if got := string(a.AppendReply(nil, false)); fault != nil || e.HeaderFault != nil || a.Fault != nil || got != want {
		t.Errorf("got %s with %v, %v, %v", got, fault, e.HeaderFault, a.Fault)
	}
	if _, _ = read(envelope(V12, replyTo("http://elsewhere.example/")), a.Read); a.Fault == nil {
		t.Error("a reply to another address was not refused")
	}
}

func TestFaultsHaveTheirVersionsForm(t *testing.T) {
	e, _ := read(envelope(V12, `<x xmlns="urn:x" e:mustUnderstand="1"/>`), nil)
	for _, c := range []struct {
		version      Version
		fault        *Fault
		code, header string
	}{
		{V11, &Fault{Code: Sender, Reason: "<&>"}, "Client", ""},
		{NoEnvelope, &Fault{Code: Receiver, Reason: "r"}, "Server", ""},
		{V12, &Fault{Code: Sender, Reason: "<&>"}, "Sender", ""},
		{V12, e.HeaderFault, "MustUnderstand", `xmlns:h="urn:x" qname="h:x"`},
		{V11, &Fault{Code: VersionMismatch, Reason: "r"}, "VersionMismatch", "SupportedEnvelope"},
	} {
		got, err := dsmlreply.Parse(Message{Version: c.version}.AppendFault(nil, c.fault))
		if err != nil || got.Namespace != c.version.Namespace() || got.FaultCode != c.code || got.FaultReason != c.fault.Reason || !strings.Contains(got.Header, c.header) {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
	}
}

// FuzzOpen checks that any message, good or bad, gets a reply that is a good one.
func FuzzOpen(f *testing.F) {
	f.Add(envelope(V11, `<CorrelationHeader xmlns="urn:headerblock" e:mustUnderstand="1"><msgId>1</msgId></CorrelationHeader>`))
	f.Add(envelope(V12, `<x xmlns="urn:x" e:mustUnderstand="1" e:role=""/><Action xmlns="http://www.w3.org/2005/08/addressing">a</Action>`))
	f.Add(envelope(V12, `<Security xmlns="`+securityNamespace+`"><UsernameToken><Username>u</Username><Password Type="">p</Password></UsernameToken></Security>`))
	f.Fuzz(func(t *testing.T, doc string) {
		var a Addressing
		e, fault := read(doc, a.Read)
		if fault == nil {
			if fault = e.HeaderFault; fault == nil {
				fault = &Fault{Code: Receiver}
			}
		}
		reply := Message{Version: e.Version, Echo: e.Correlation, Blocks: a.AppendReply(nil, true)}.AppendFault(nil, fault)
		if again, fault := read(string(reply), nil); fault != nil || again.Correlation.Source != e.Correlation.Source || again.Token != nil {
			t.Fatalf("the reply %s gives %v", reply, fault)
		}
	})
}
