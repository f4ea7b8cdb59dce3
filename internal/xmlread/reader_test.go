package xmlread

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// valueOf reads a document of the form <a v="...">text</a>.
func valueOf(doc, charset string) (string, error) {
	r := New(doc, charset, 8)
	root := r.Enter()
	attribute, _ := root.Attr("", "v")
	return attribute + "|" + r.Text(), r.Err()
}

func skipAll(doc string) error {
	r := New(doc, "", 8)
	r.Enter()
	r.Skip()
	return r.Err()
}

var wellFormed = map[string]string{
	`<a/>`:                "|",
	`<a v='"'>  x  </a >`: `"|  x  `,
	`<a v="&lt;&#x41;&#66;">&amp;&apos;&quot;&gt;</a>`:                                            `<AB|&'">`,
	"<a v='1\t2\r\n3\n4&#10;&#9;'>1\r\n2\r3&#13;\n</a>":                                           "1 2 3 4\n\t|1\n2\n3\r\n",
	`<a>x<!-- c -->y<![CDATA[<&]]]]><![CDATA[>]]><?p i?>z</a>`:                                    "|xy<&]]>z",
	"<?xml version='1.0' standalone='yes' ?>\n<!--c--><a v = ']]>'>&#x1F600;\ufffd</a><!--c-->\n": "]]>|😀\ufffd",
	`<Ж:a xmlns:Ж="urn:x" Ж:v="no" v="yes" xml:lang="en"/>`:                                       "yes|",
}

func TestReadsTextAsXMLDefinesIt(t *testing.T) {
	for doc, want := range wellFormed {
		if got, err := valueOf(doc, ""); got != want || err != nil {
			t.Errorf("%q: got %q, %v; want %q", doc, got, err, want)
		}
	}
}

var illFormed = map[string]string{
	``:                     "no element",
	`{"json": true}`:       "is this XML",
	"<a>\n<b>":             "line 2, <b>: the document ends",
	"<a>\r\n\r<b></c></a>": "line 3, <b>: the end tag </c>",
	`<a/><b/>`:             "only one root",
	`<a/>text`:             "outside the root",
	`<a/>&#32;`:            "outside the root",
	`<![CDATA[]]><a/>`:     "outside the root",
	`</a>`:                 "does not match",
	`<a v="1" v="2"/>`:     "appears twice",
	`<a xmlns:p="u" xmlns:q="u" p:v="1" q:v="2"/>`: "appears twice",
	`<a xmlns="u" xmlns="u"/>`:                     "appears twice",
	`<p:a/>`:                                       "no declared namespace",
	`<a><b xmlns:p="u"/><p:b/></a>`:                "no declared namespace",
	`<a p:v="1"/>`:                                 "no declared namespace",
	`<a xmlns:p=""/>`:                              "not allowed",
	`<a xmlns:xml="u"/>`:                           "not allowed",
	`<a:b:c xmlns:a="u"/>`:                         "name",
	`<a v="1"w="2"/>`:                              "space",
	`<a v=1/>`:                                     "quotes",
	`<a v/>`:                                       "quotes",
	`<a v="<"/>`:                                   "&lt;",
	`<a v="1`:                                      "cut off",
	`<a>R&D</a>`:                                   "&amp;",
	`<a>&nbsp;</a>`:                                "&amp;",
	`<a>&#0;</a>`:                                  "does not allow",
	`<a>&#xD83D;&#xDE00;</a>`:                      "does not allow",
	`<a>&#x110000;</a>`:                            "does not allow",
	`<a>&#X41;</a>`:                                "does not allow",
	"<a>\x01</a>":                                  "does not allow",
	"<a>\uffff</a>":                                "does not allow",
	"<a><!--\x00--></a>":                           "does not allow",
	`<a>]]></a>`:                                   "]]>",
	`<a><!-- a -- b --></a>`:                       "--",
	`<a><![CDATA[x</a>`:                            "cut off",
	`<1a/>`:                                        "name",
	`<a>1 < 2</a>`:                                 "&lt;",
	` <?xml version="1.0"?><a/>`:                   "very first",
	`<?xml encoding="UTF-8"?><a/>`:                 "malformed",
	"<a>\n\xe9</a>":                                "line 2: the text is not UTF-8",
}

func TestRefusesWhatIsNotWellFormed(t *testing.T) {
	for doc, want := range illFormed {
		err, ok := errors.AsType[*Error](skipAll(doc))
		if !ok || !err.Syntax || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want a syntax error with %q", doc, err, want)
		}
	}
}

func TestRefusesWhatWouldCostTooMuch(t *testing.T) {
	repeat := func(n int, format string) string {
		var s strings.Builder
		for i := range n {
			fmt.Fprintf(&s, format, i)
		}
		return s.String()
	}
	nested := func(depth int) string { return strings.Repeat("<a>", depth) + strings.Repeat("</a>", depth) }
	for doc, want := range map[string]string{
		nested(8): "",
		nested(9): "xml_depth",
		`<!DOCTYPE a [<!ENTITY e SYSTEM "file:///nonexistent">]><a>&e;</a>`: "DOCTYPE",
		"<a" + repeat(maxAttributes, ` v%d=""`) + "/>":                      "",
		"<a" + repeat(maxAttributes+1, ` v%d=""`) + "/>":                    "attributes",
		strings.Repeat("<a"+repeat(100, ` xmlns:p%d="u"`)+">", 3):           "declarations",
	} {
		if err := skipAll(doc); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", doc, err, want)
		}
	}
}

func TestErrorsDoNotQuoteText(t *testing.T) {
	for _, doc := range []string{`<a>x&secret;</a>`, `<a>secret<b/></a>`, "<a v='secret\x01'/>", `<a/>secret`} {
		if _, err := valueOf(doc, ""); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v", doc, err)
		}
	}
}

func TestEveryMarkedEncodingGivesTheSameText(t *testing.T) {
	const doc = `<a v="é">€</a>`
	declared := func(name string) string { return `<?xml version="1.0" encoding="` + name + `"?>` + doc }
	for name, c := range map[string]struct {
		encoding     encoding.Encoding
		doc, charset string
	}{
		"UTF-8 with a mark":           {unicode.UTF8BOM, doc, "iso-8859-1"},
		"UTF8 with no dash":           {encoding.Nop, declared("UTF8"), "utf8"},
		"UTF-16 declared, UTF-8 sent": {encoding.Nop, declared("utf-16"), ""},
		"a stale declaration":         {encoding.Nop, declared("ISO-8859-1"), "utf-8"},
		"a stale charset":             {encoding.Nop, declared("UTF-8"), "ISO-8859-1"},
		"UTF-16LE":                    {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), declared("UTF-8"), "utf-8"},
		"UTF-16BE":                    {unicode.UTF16(unicode.BigEndian, unicode.UseBOM), declared("UTF-16"), ""},
		"UTF-16 with no mark":         {unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), doc, ""},
		"UTF-32":                      {utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), doc, ""},
		"Windows-1252, declared":      {charmap.Windows1252, declared("windows-1252"), "utf-8"},
		"Windows-1252, by charset":    {charmap.Windows1252, declared("UTF-8"), "Cp1252"},
		"ISO-8859-15":                 {charmap.ISO8859_15, declared("ISO-8859-15"), ""},
	} {
		encoded, err := c.encoding.NewEncoder().String(c.doc)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := valueOf(encoded, c.charset); got != "é|€" || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if got, err := valueOf("<a>\xe9\x80</a>", "ISO-8859-1"); got != "|é\u0080" || err != nil {
		t.Errorf("ISO-8859-1 is not Windows-1252: got %q, %v", got, err)
	}
}

func TestBadBytesAreNeverReplaced(t *testing.T) {
	for _, c := range []struct{ doc, charset, want string }{
		{"<a>\x81</a>", "windows-1252", "not valid windows-1252"},
		{"\xff\xfe<\x00a\x00>\x00\x00\xd8<\x00/\x00a\x00>\x00", "", "not valid UTF-16"},
		{"<a>\xe9</a>", "klingon", `"klingon" is not known`},
		{"<a>\xe9</a>", "utf-8", "not UTF-8"},
	} {
		if _, err := valueOf(c.doc, c.charset); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.doc, err, c.want)
		}
	}
}

func TestANamespaceIsBounded(t *testing.T) {
	for length, taken := range map[int]bool{512: true, 513: false} {
		r := New(`<a xmlns:p="`+strings.Repeat("u", length)+`"/>`, "", 8)
		r.Enter()
		if r.Leave(); taken != (r.Err() == nil) {
			t.Errorf("%d bytes: the error is %v", length, r.Err())
		}
	}
}
