package schema

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/udgate/udgate/internal/ldif"
)

// Source is one schema file, in OpenLDAP's .schema form or as LDIF.
type Source struct {
	Name string // for error messages
	Text string // UTF-8 or UTF-16
}

type position struct {
	file string
	line int
}

func (p position) String() string { return fmt.Sprintf("%s:%d", p.file, p.line) }

// directive is one statement of a source, under its .schema keyword.
type directive struct {
	keyword, text string
	at            position
}

// startsAsLDIF matches a first statement that has a colon after its first word.
var startsAsLDIF = regexp.MustCompile(`\A(#.*\n([ \t].*\n)*|\s)*[A-Za-z]+:`)

// directives tells the two forms apart by content: file names can be anything.
func (src Source) directives() ([]directive, error) {
	text, err := io.ReadAll(ldif.Decode(strings.NewReader(src.Text)))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", src.Name, err)
	}
	if startsAsLDIF.Match(text) {
		return ldifDirectives(src)
	}
	return confDirectives(src.Name, string(text))
}

// confDirectives reads the form of slapd.conf, where a line that starts with
// white space continues the one before.
func confDirectives(file, text string) ([]directive, error) {
	var all []directive
	at, inComment := position{file: file}, false
	for line := range strings.Lines(text) {
		at.line++
		statement := strings.TrimSpace(line)
		indented := line[0] == ' ' || line[0] == '\t'
		open := len(all) > 0 && isUnfinished(all[len(all)-1].text)
		switch {
		case strings.Contains(statement, "\r"):
			return nil, fmt.Errorf("%s: a line ends in a bare carriage return; save the file with LF or CRLF line ends", at)
		case statement == "" || statement[0] == '#':
			inComment = statement != ""
		case indented && inComment && !open: // slapd continues comments too
		case !utf8.ValidString(line) || strings.Contains(line, "\x00"):
			return nil, fmt.Errorf("%s: the text is not UTF-8; save the file as UTF-8", at)
		case open && (indented || statement[0] == '(' || statement[0] == ')'):
			all[len(all)-1].text += " " + statement
		default:
			keyword := statement[:strings.IndexAny(statement+" ", " \t(")]
			all = append(all, directive{strings.ToLower(keyword), statement[len(keyword):], at})
			inComment = false
		}
	}
	return all, nil
}

// isUnfinished reports whether a directive's text needs more lines: it has
// fewer than the two words of a macro, or a quote or parenthesis is open.
func isUnfinished(text string) bool {
	tokens, err := tokenize(text)
	depth := 0
	for _, token := range tokens {
		switch token {
		case "(":
			depth++
		case ")":
			depth--
		}
	}
	return err != nil || depth > 0 || len(tokens) < 2
}

// ldifKeywords maps the attributes of cn=config and of a subschema entry to
// directives. The others, such as dn and cn, say nothing about the schema.
var ldifKeywords = map[string]string{
	"olcattributetypes":   "attributetype",
	"attributetypes":      "attributetype",
	"olcobjectclasses":    "objectclass",
	"objectclasses":       "objectclass",
	"olcobjectidentifier": "objectidentifier",
	"olcldapsyntaxes":     "ldapsyntax",
	"olcditcontentrules":  "ditcontentrule",
	"ditcontentrules":     "ditcontentrule",
}

// orderPrefix is how cn=config numbers values.
var orderPrefix = regexp.MustCompile(`^\{\d+\}`)

func ldifDirectives(src Source) ([]directive, error) {
	var all []directive
	for r := ldif.NewReader(strings.NewReader(src.Text)); ; {
		fields, err := r.NextFields()
		var bad *ldif.Error
		switch {
		case errors.Is(err, io.EOF):
			return all, nil
		case errors.As(err, &bad):
			return nil, fmt.Errorf("%s: %s", position{src.Name, bad.Line}, bad.Reason)
		case err != nil:
			return nil, fmt.Errorf("%s: %w", src.Name, err)
		}
		for _, f := range fields {
			at := position{src.Name, f.Line}
			if strings.EqualFold(f.Name, "delete") {
				return nil, fmt.Errorf("%s: a schema file can only add definitions", at)
			}
			if keyword, ok := ldifKeywords[strings.ToLower(f.Name)]; ok {
				all = append(all, directive{keyword, orderPrefix.ReplaceAllString(f.Value, ""), at})
			}
		}
	}
}
