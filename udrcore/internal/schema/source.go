package schema

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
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
	dialect       dialect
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
	return confDirectives(src.Name, plainSpaces(string(text)))
}

// plainSpaces replaces the no-break spaces of definitions that were copied from a web page.
func plainSpaces(text string) string { return strings.ReplaceAll(text, "\u00a0", " ") }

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
			all = append(all, directive{keyword: strings.ToLower(keyword), text: statement[len(keyword):], at: at})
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
	"ldapsyntaxes":        "ldapsyntax",
	"matchingrules":       "matchingrule",
	"olcditcontentrules":  "ditcontentrule",
	"ditcontentrules":     "ditcontentrule",
}

// orderPrefix is how cn=config numbers values.
var orderPrefix = regexp.MustCompile(`^\{\d+\}`)

// schemaEntry matches the names under which servers keep their schemas.
var schemaEntry = regexp.MustCompile(`(?i)(^|,) *cn *= *(sub)?schema *(,|$)`)

func ldifDirectives(src Source) ([]directive, error) {
	var all []directive
	isSchema := false
	for r := ldif.NewReader(strings.NewReader(src.Text)); ; {
		fields, err := r.NextFields()
		var bad *ldif.Error
		switch {
		case errors.Is(err, io.EOF) && len(all) == 0 && !isSchema:
			return nil, fmt.Errorf("%s: the file defines no attribute type or object class", position{src.Name, 1})
		case errors.Is(err, io.EOF):
			return all, nil
		case errors.As(err, &bad):
			return nil, fmt.Errorf("%s: %s", position{src.Name, bad.Line}, bad.Reason)
		case err != nil:
			return nil, fmt.Errorf("%s: %w", src.Name, err)
		}
		isSchema = isSchema || schemaEntry.MatchString(fields[0].Value)
		dialect := dialectOf(fields)
		for _, f := range fields {
			at := position{src.Name, f.Line}
			if strings.EqualFold(f.Name, "delete") {
				return nil, fmt.Errorf("%s: a schema file can only add definitions", at)
			}
			if keyword, ok := ldifKeywords[strings.ToLower(f.Name)]; ok {
				all = append(all, directive{keyword, orderPrefix.ReplaceAllString(plainSpaces(f.Value), ""), at, dialect})
			}
		}
	}
}

// dialectOf tells where an entry comes from. Only a server lists matching rules, and
// slapd writes what it has built in to cn=schema,cn=config.
func dialectOf(entry []ldif.Field) dialect {
	dn := strings.ToLower(strings.ReplaceAll(entry[0].Value, " ", ""))
	listsRules := slices.ContainsFunc(entry, func(f ldif.Field) bool { return strings.EqualFold(f.Name, "matchingRules") })
	return dialect{netscape: dn == "cn=schema", published: listsRules || dn == "cn=schema,cn=config"}
}
