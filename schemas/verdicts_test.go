package schemas_test

import (
	"encoding/xml"
	"errors"
	"io"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/schemas"
)

// requireVerdicts checks that a schema accepts a document, and refuses it after
// each one of the replacements.
func requireVerdicts(t *testing.T, schema, valid string, replacements map[string]string) {
	t.Helper()
	documents := [][]byte{[]byte(valid)}
	for old, replacement := range replacements {
		documents = append(documents, []byte(strings.Replace(valid, old, replacement, 1)))
	}
	for i, verdict := range testenv.Validate(t, schema, documents...) {
		if (verdict == "") != (i == 0) {
			t.Errorf("%s gives the verdict %q on\n%s", schema, verdict, documents[i])
		}
	}
}

func requireSameVerdicts(t *testing.T, own, standard string, documents [][]byte) {
	t.Helper()
	ours, theirs := testenv.Validate(t, own, documents...), testenv.Validate(t, standard, documents...)
	valid := 0
	for i, document := range documents {
		if (ours[i] == "") != (theirs[i] == "") {
			t.Fatalf("%s says %q and the standard says %q of\n%s", own, ours[i], theirs[i], document)
		}
		if ours[i] == "" {
			valid++
		}
	}
	t.Logf("%d of %d documents are valid", valid, len(documents))
	if valid == 0 || valid == len(documents) {
		t.Error("agreement shows nothing unless some documents are valid and some are not")
	}
}

func requireSameOnMutations(t *testing.T, own, standard string, seeds ...string) {
	t.Helper()
	standard = testenv.Shared(t, standard)
	ours, err := fs.ReadFile(schemas.XML, own)
	testenv.Must(t, err)
	theirs, err := os.ReadFile(standard)
	testenv.Must(t, err)
	// Taken from both schemas, these show a word that either of them lacks.
	values := append(words(`enumeration value="(\w+)"`, ours, theirs), edgeValues...)
	types := append(words(`Type name="(\w+)"`, theirs), "xsd:string", "xsd:token", "xsd:base64Binary", "xsd:anyURI", "xsd:int")

	var mutants []string
	for _, seed := range seeds {
		mutants = append(mutants, mutateElements(seed, elements(t, seed), types)...)
		mutants = append(mutants, mutateValues(seed, values)...)
	}
	slices.Sort(mutants)
	var documents [][]byte
	for _, mutant := range slices.Compact(mutants) {
		documents = append(documents, []byte(mutant))
	}
	requireSameVerdicts(t, own, standard, documents)
}

var edgeValues = []string{
	"", " ", "0", "1", "-1", "2147483647", "2147483648", "true", "TRUE", "*", "+", "increment", "é", "%zz",
	"a-", "-a", "a_b", "1a", "a;b;c-1", "a;", "1.", "0.0", "2.5;x", "3.1", "1..2", "2030-01-01", "2030-01-01T00:00:00",
}

func words(pattern string, schemas ...[]byte) []string {
	var found []string
	for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(slices.Concat(schemas...), -1) {
		found = append(found, string(match[1]))
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// An element is the offsets of its start, the end of its name, its content and its end.
type element struct{ start, named, content, end int }

// elements returns those of a document, the root last.
func elements(t *testing.T, document string) []element {
	var open, closed []element
	for d := xml.NewDecoder(strings.NewReader(document)); ; {
		start := int(d.InputOffset())
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return closed
		}
		testenv.Must(t, err)
		switch token := token.(type) {
		case xml.StartElement:
			open = append(open, element{start: start, named: start + 1 + len(token.Name.Local), content: int(d.InputOffset())})
		case xml.EndElement:
			e := open[len(open)-1]
			e.end = int(d.InputOffset())
			open, closed = open[:len(open)-1], append(closed, e)
		}
	}
}

// mutateElements drops, repeats, moves and retypes each element.
func mutateElements(seed string, all []element, types []string) []string {
	var mutants []string
	splice := func(from, to int, text string) { mutants = append(mutants, seed[:from]+text+seed[to:]) }
	root, seen := all[len(all)-1], map[string]bool{}
	for _, e := range all {
		source, name := seed[e.start:e.end], seed[e.start+1:e.named]
		splice(e.start, e.end, "")
		splice(e.start, e.start, source)
		splice(e.content, e.content, "text")
		splice(e.named, e.named, ` unknown="a"`)
		splice(e.named, e.named, ` requestID="a"`)
		splice(e.named, e.named, ` xsi:nil="true"`)
		if seen[name] {
			continue
		}
		seen[name] = true
		splice(0, len(seed), "<"+name+seed[root.named:root.content-1]+seed[e.named:e.end]) // as the root
		for _, other := range all {
			splice(other.start, other.start, source)
		}
		for _, name := range types {
			splice(e.named, e.named, ` xsi:type="`+name+`"`)
		}
	}
	return mutants
}

var attributeOrText = regexp.MustCompile(` (\w+)="([^"]*)"|<(\w+)>([^<\n]+)`)

// mutateValues drops each attribute, and tries each value in an attribute or text of each name.
func mutateValues(seed string, values []string) []string {
	var mutants []string
	seen := map[string]bool{}
	for _, m := range attributeOrText.FindAllStringSubmatchIndex(seed, -1) {
		from, to := max(m[4], m[8]), max(m[5], m[9])
		if m[2] >= 0 {
			mutants = append(mutants, seed[:m[0]]+seed[m[1]:])
		}
		tried := []string{"", "*"} // tell a pattern from a string
		if name := seed[m[0]:from]; !seen[name] {
			seen[name], tried = true, values
		}
		for _, value := range tried {
			mutants = append(mutants, seed[:from]+value+seed[to:])
		}
	}
	return mutants
}
