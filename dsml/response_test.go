package dsml_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/testkit/ldapgen"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// randomResponse writes a response, and returns what a client should read from it.
func randomResponse(g ldapgen.Gen, dst []byte, bare bool) ([]byte, dsmlreply.Response) {
	op, controls := g.Response(), g.Controls()
	want := dsmlreply.Response{RequestID: g.OptionalText(), Result: op.Outcome(), Controls: controls}
	r := dsml.Response{RequestID: want.RequestID, Bare: bare}
	partial := func(op ldapwire.Op) {
		var err error
		if dst, err = r.AppendPartial(dst, ldapwire.Message{Op: op, Controls: g.Controls()}); err != nil {
			g.Fatal(err)
		}
	}
	switch op := op.(type) {
	case *ldapwire.ExtendedResponse:
		want.ResponseName, want.Value = op.Name, op.Value
	case *ldapwire.SearchResultDone:
		want.Entries = ldapgen.List(g, func() ldapwire.SearchResultEntry {
			reference, entry := g.Reference(), g.Entry()
			want.References = append(want.References, *reference)
			partial(reference)
			partial(entry)
			return *entry
		})
	}
	return r.AppendResult(dst, op, controls), want
}

func TestAClientReadsWhatTheServerSent(t *testing.T) {
	testenv.SeedRapid(t)
	// The URIs that are drawn need repair, so only their number is compared.
	options := []cmp.Option{cmpopts.IgnoreFields(dsmlreply.Response{}, "Name"), cmp.FilterPath(func(p cmp.Path) bool {
		return p.Last().String() == ".URIs" || p.Last().String() == ".Referrals"
	}, cmp.Comparer(func(a, b []string) bool { return len(a) == len(b) }))}
	rapid.Check(t, func(t *rapid.T) {
		document, want := randomResponse(ldapgen.Gen{T: t, Text: ldapgen.XMLText}, nil, true)
		got, err := dsmlreply.Parse(document)
		if diff := cmp.Diff([]dsmlreply.Response{want}, got.Responses, options...); err != nil || diff != "" {
			t.Fatalf("error %v, difference %s", err, diff)
		}
	})
}

func TestEveryResponsePassesTheSchema(t *testing.T) {
	testenv.SeedRapid(t)
	var documents [][]byte
	rapid.Check(t, func(t *rapid.T) {
		g := ldapgen.Gen{T: t, Text: ldapgen.Bytes}
		b := dsml.Batch{RequestID: g.OptionalText()}
		document := b.AppendResponseStart(nil)
		for range 10 {
			document, _ = randomResponse(g, document, false)
		}
		documents = append(documents, b.AppendResponseEnd(document))
	})
	for code := range ldapwire.ResultCode(131) {
		r := dsml.Response{Bare: true}
		documents = append(documents, r.AppendResult(nil, &ldapwire.AddResponse{Result: ldapwire.Result{Code: code - 1}}, nil))
	}
	for _, errorType := range []dsml.ErrorType{dsml.NotAttempted, dsml.CouldNotConnect, dsml.ConnectionClosed, dsml.MalformedRequest,
		dsml.GatewayInternalError, dsml.AuthenticationFailed, dsml.UnresolvableURI, dsml.Other} {
		r := dsml.Response{Bare: true}
		documents = append(documents, r.AppendError(nil, errorType, "<\x00>"))
	}
	testenv.RequireValid(t, documents...)
}

func TestEntriesAreWrittenAsJXplorerReadsThem(t *testing.T) {
	var r dsml.Response
	got, err := r.AppendPartial(nil, ldapwire.Message{Op: &ldapwire.SearchResultEntry{DN: "cn=\"'\x00\xff", Attributes: []ldapwire.Attribute{
		{Type: "a"}, {Type: "b", Values: []string{`"'`, "\x00"}}, {Type: "c;binary", Values: []string{"a"}},
	}}})
	want := "<searchResponse>\n" + `<searchResultEntry dn="cn=&quot;&apos;\00\FF"><attr name="a"></attr>` +
		`<attr name="b"><value>&quot;&apos;</value><value xsi:type="xsd:base64Binary">AA==</value></attr>` +
		`<attr name="c;binary"><value xsi:type="xsd:base64Binary">YQ==</value></attr></searchResultEntry>` + "\n"
	if string(got) != want || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestAURIIsRepairedOnlyIfItMustBe(t *testing.T) {
	for uri, want := range map[string]string{
		"ldap://[::1]:389/ou=a%20b,dc=c??sub?(cn=*)": "ldap://[::1]:389/ou=a%20b,dc=c??sub?(cn=*)",
		"ldapi://%2Frun%2Fldapi":                     "ldapi://%2Frun%2Fldapi",
		"ldap://h/cn=100% [é]#":                      "ldap://h/cn=100%25%20%5B%C3%A9%5D%23",
		"urn:example:a":                              "urn:example:a",
	} {
		r := dsml.Response{Bare: true}
		got, err := dsmlreply.Parse(r.AppendResult(nil, &ldapwire.AddResponse{Result: ldapwire.Result{Referrals: []string{uri}}}, nil))
		if err != nil || got.Responses[0].Referrals[0] != want {
			t.Errorf("%s: got %+v, %v", uri, got, err)
		}
	}
}

func TestWhatDSMLCannotCarryIsNeverDroppedInSilence(t *testing.T) {
	r := dsml.Response{Bare: true}
	ranged := &ldapwire.SearchResultEntry{DN: "cn=g", Attributes: []ldapwire.Attribute{{Type: "member;range=0-1499"}}}
	ranged.Attributes = append(ranged.Attributes, ldapwire.Attribute{Type: "cn"})
	search, err := r.AppendPartial(nil, ldapwire.Message{Op: ranged, Controls: []ldapwire.Control{{Type: "odd"}}})
	testenv.Must(t, err)
	search = r.AppendResult(search, &ldapwire.SearchResultDone{}, nil)
	for _, want := range []string{`<attr name="cn">`, "member;range=0-1499 of &quot;cn=g&quot;", "&quot;odd&quot;", `code="0"`} {
		if !strings.Contains(string(search), want) {
			t.Errorf("%s lacks %s", search, want)
		}
	}
	testenv.RequireValid(t, search)

	r = dsml.Response{Bare: true}
	if _, err := r.AppendPartial(nil, ldapwire.Message{Op: &ldapwire.IntermediateResponse{}}); err != nil {
		t.Fatal(err)
	}
	document := r.AppendResult(nil, &ldapwire.ExtendedResponse{Name: "name"}, []ldapwire.Control{{Type: "type"}, {Type: "1.2"}})
	for _, want := range []string{"1 intermediate", "&quot;name&quot;", "&quot;type&quot;", `<control type="1.2">`, `code="0"`} {
		if !strings.Contains(string(document), want) {
			t.Errorf("%s lacks %s", document, want)
		}
	}
	testenv.RequireValid(t, document)
}

func TestAResponseThatIsFlushedIsTheSameAndComesInPieces(t *testing.T) {
	long := func(text string) string { return strings.Repeat(text, 100_000) }
	controls := []ldapwire.Control{{Type: "1.2", Value: []byte(long("\x00"))}}
	write := func(r dsml.Response) []byte {
		dst, err := r.AppendPartial(nil, ldapwire.Message{Controls: controls, Op: &ldapwire.SearchResultEntry{DN: long("\"\n😀\x80\x80"), Attributes: []ldapwire.Attribute{
			{Type: "a", Values: []string{long("<€😀"), long("\xff")}}, {Type: "b", Values: make([]string, 100_000)},
		}}})
		testenv.Must(t, err)
		return r.AppendResult(dst, &ldapwire.SearchResultDone{Result: ldapwire.Result{MatchedDN: long("&"), Diagnostic: long("é&")}}, controls)
	}
	var flushed []byte
	rest := write(dsml.Response{Bare: true, Flush: func(dst []byte) []byte {
		if len(dst) > 64<<10 {
			t.Fatalf("a piece has %d bytes", len(dst))
		}
		flushed = append(flushed, dst...)
		return dst[:0]
	}})
	flushed = append(flushed, rest...)
	reply, err := dsmlreply.Parse(flushed)
	testenv.Must(t, err)
	entry := reply.Responses[0].Entries[0]
	if !bytes.Equal(flushed, write(dsml.Response{Bare: true})) || entry.DN != long("\"\n😀\\80\\80") || !slices.Equal(entry.Attributes[0].Values, []string{long("<€😀"), long("\xff")}) {
		t.Error("the pieces do not add up to the response")
	}
}
