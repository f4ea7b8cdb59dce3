package xmlread

import (
	"encoding/xml"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

var mutants = flag.Int("mutants", 4000, "how many mutated documents to show to xmllint")

func samples() []string {
	return append(slices.Sorted(maps.Keys(wellFormed)),
		`<e:E xmlns:e="urn:e" xmlns="urn:d"><e:B e:m="1"><r dn="a=b" id='1'><v>t&amp;</v><p n="x"/></r></e:B></e:E>`)
}

func mutate(random *rand.Rand, doc string) string {
	pieces := []string{"<", ">", "/", "&", ";", "#", "x", "\"", "'", "=", " ", "\n", "\r", ":", "-", "--", "]]>", "?", "!", "1",
		"<a>", "</a>", "<b/>", "<!--", "-->", "<![CDATA[", "<?p", "?>", "&#x", "&lt;", ` v="1"`, ` xmlns:e="urn:f"`, "e:", "é", "\x01", "\uffff", "×", "\xff"}
	for range 1 + random.IntN(2) {
		at := random.IntN(len(doc) + 1)
		end := min(at+random.IntN(3), len(doc))
		doc = doc[:at] + pieces[random.IntN(len(pieces))] + doc[end:]
		if random.IntN(3) == 0 {
			doc = doc[:at] + doc[min(at+1+random.IntN(4), len(doc)):]
		}
	}
	return doc
}

func TestVerdictsAreThoseOfXmllint(t *testing.T) {
	xmllint := testenv.Program(t, "xmllint")
	random, seeds := rand.New(rand.NewPCG(29, 335)), samples()
	docs := append(samples(), slices.Sorted(maps.Keys(illFormed))...)
	for range *mutants {
		docs = append(docs, mutate(random, seeds[random.IntN(len(seeds))]))
	}
	accepted := 0
	for batch := range slices.Chunk(docs, 2000) {
		dir, arguments := t.TempDir(), []string{"--noout", "--nonet"}
		for i, doc := range batch {
			arguments = append(arguments, fmt.Sprintf("doc%d.xml", i))
			if err := os.WriteFile(filepath.Join(dir, arguments[i+2]), []byte(doc), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		cmd := exec.Command(xmllint, arguments...)
		cmd.Dir = dir
		output, _ := cmd.CombinedOutput() // it fails, since some documents do
		complaints := map[string]string{}
		for line := range strings.Lines(string(output)) {
			// A namespace name that is not a URI is no fault of form. libxml2 only
			// warns of a version that XML's grammar forbids.
			if file, rest, _ := strings.Cut(line, ":"); strings.Contains(rest, " error : ") && !strings.Contains(rest, "not a valid URI") ||
				strings.Contains(rest, "Unsupported version '1.'") {
				complaints[file] = rest
			}
		}
		for i, doc := range batch {
			err, complaint := skipAll(doc), complaints[arguments[i+2]]
			if (err == nil) != (complaint == "") {
				t.Errorf("%q: the reader says %v, and xmllint %q", doc, err, complaint)
			}
			if err == nil {
				accepted++
			}
		}
	}
	if accepted < len(docs)/20 {
		t.Errorf("only %d of %d documents are well-formed, which tests little", accepted, len(docs))
	}
}

// flat hides the one difference that is meant: white space in attributes.
var flat = strings.NewReplacer("\n", " ", "\t", " ", "\r", " ")

func ownTrace(doc string) (string, error) {
	var trace strings.Builder
	var s scanner
	for s.start(doc); ; {
		t, err := s.next()
		switch {
		case err != nil || t.kind == endOfDocument:
			return trace.String(), err
		case t.isText():
			trace.WriteString(t.value)
		default:
			fmt.Fprintf(&trace, "\x00%d %s\x00", t.kind, t.value)
		}
		for _, a := range t.attrs {
			fmt.Fprintf(&trace, "%s=%s\x00", a.name, flat.Replace(a.value))
		}
	}
}

func standardTrace(doc string) (string, error) {
	var trace strings.Builder
	qualified := func(n xml.Name) string { return strings.TrimPrefix(n.Space+":"+n.Local, ":") }
	for d := xml.NewDecoder(strings.NewReader(doc)); ; {
		token, err := d.RawToken()
		switch t := token.(type) {
		case nil:
			if errors.Is(err, io.EOF) {
				err = nil
			}
			return trace.String(), err
		case xml.CharData:
			trace.Write(t)
		case xml.EndElement:
			fmt.Fprintf(&trace, "\x00%d %s\x00", endTag, qualified(t.Name))
		case xml.StartElement:
			fmt.Fprintf(&trace, "\x00%d %s\x00", startTag, qualified(t.Name))
			for _, a := range t.Attr {
				fmt.Fprintf(&trace, "%s=%s\x00", qualified(a.Name), flat.Replace(a.Value))
			}
		}
	}
}

// FuzzReader checks that a document which the reader takes means the same to
// encoding/xml. That one is laxer, so it says nothing about refusals.
func FuzzReader(f *testing.F) {
	for _, doc := range append(samples(), slices.Sorted(maps.Keys(illFormed))...) {
		f.Add(doc)
	}
	f.Fuzz(func(t *testing.T, doc string) {
		if skipAll(doc) != nil {
			return
		}
		doc, _ = new(Reader).toUTF8(doc, "")
		_, start := declaration(doc)
		own, _ := ownTrace(doc)
		standard, err := standardTrace(doc[start:])
		if err != nil && strings.Contains(err.Error(), "invalid XML name") && strings.ContainsFunc(doc, func(r rune) bool { return r > unicode.MaxASCII }) {
			return // encoding/xml has the narrower names of XML's fourth edition
		}
		if err != nil || own != standard {
			t.Fatalf("the reader gives %q, and encoding/xml %q, %v", own, standard, err)
		}
	})
}
