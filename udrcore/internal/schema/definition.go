package schema

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// definition is an attribute type or object class as written (RFC 4512 §4.1),
// before the names in it are looked up.
type definition struct {
	grammar   *grammar
	oid       string
	terms     map[string][]string // arguments by keyword in upper case; none for a flag
	at        position
	dialect   dialect
	builtin   bool
	redefined bool // it is built in, and an operator has given a copy
}

// grammar lists the keywords of one kind of definition, in the order of the RFC.
type grammar struct {
	noun     string
	keywords []keyword
}

type keyword struct {
	name  string
	takes argument
}

type argument uint8

const (
	nothing argument = iota
	oneWord
	wordList // a, or ( a $ b )
	oneString
	stringList // 'a', or ( 'a' 'b' )
)

var attributeGrammar = &grammar{"attribute type", []keyword{
	{"NAME", stringList}, {"DESC", oneString}, {"OBSOLETE", nothing}, {"SUP", oneWord},
	{"EQUALITY", oneWord}, {"ORDERING", oneWord}, {"SUBSTR", oneWord}, {"SYNTAX", oneWord},
	{"SINGLE-VALUE", nothing}, {"COLLECTIVE", nothing}, {"NO-USER-MODIFICATION", nothing}, {"USAGE", oneWord},
}}

var classGrammar = &grammar{"object class", []keyword{
	{"NAME", stringList}, {"DESC", oneString}, {"OBSOLETE", nothing}, {"SUP", wordList},
	{"ABSTRACT", nothing}, {"STRUCTURAL", nothing}, {"AUXILIARY", nothing}, {"MUST", wordList}, {"MAY", wordList},
}}

func isExtension(keyword string) bool { return strings.HasPrefix(keyword, "X-") }

func (d *definition) has(keyword string) bool {
	_, ok := d.terms[keyword]
	return ok
}

// term returns the first argument of keyword, or "".
func (d *definition) term(keyword string) string {
	if args := d.terms[keyword]; len(args) > 0 {
		return args[0]
	}
	return ""
}

func (d *definition) name() string {
	if d.has("NAME") {
		return d.term("NAME")
	}
	return d.oid
}

func (d *definition) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %s %s: %s", d.at, d.grammar.noun, d.name(), fmt.Sprintf(format, args...))
}

// parse reads one definition. Like slapd it takes keywords in any order and
// case, and words in quotes.
func (g *grammar) parse(text string) (*definition, error) {
	tokens, err := tokenize(text)
	if err != nil {
		return nil, err
	}
	if !tokens.skip("(") {
		return nil, errors.New(`a definition must start with "("`)
	}
	d := &definition{grammar: g, terms: map[string][]string{}}
	if d.oid, err = tokens.word(); err != nil {
		return nil, fmt.Errorf("the OID: %w", err)
	}
	for !tokens.skip(")") {
		if err := d.parseTerm(&tokens); err != nil {
			return nil, fmt.Errorf("%s %s: %w", g.noun, d.name(), err)
		}
	}
	if len(tokens) > 0 {
		return nil, fmt.Errorf(`%s %s: %.40q follows the closing ")"`, g.noun, d.name(), tokens[0])
	}
	return d, nil
}

func (d *definition) parseTerm(tokens *tokens) error {
	name, err := tokens.word()
	if err != nil {
		return err
	}
	name = strings.ToUpper(name)
	takes := stringList
	if i := slices.IndexFunc(d.grammar.keywords, func(k keyword) bool { return k.name == name }); i >= 0 {
		takes = d.grammar.keywords[i].takes
	} else if !isExtension(name) || !isName(strings.ReplaceAll(name, "_", "-")) {
		return fmt.Errorf("unknown keyword %.40q", name)
	}
	if d.has(name) && !isExtension(name) {
		return fmt.Errorf("%s is given twice", name)
	}
	args, err := tokens.arguments(takes)
	if err != nil {
		return fmt.Errorf("after %s: %w", name, err)
	}
	if len(args) > 0 || takes == nothing {
		d.terms[name] = append(d.terms[name], args...)
	}
	return nil
}

// tokens are what is left of a definition: "(", ")", "$", words, and strings
// with their quotes.
type tokens []string

func tokenize(text string) (tokens, error) {
	var all tokens
	for {
		text = strings.TrimLeft(text, " \t\r\n")
		if text == "" {
			return all, nil
		}
		end := strings.IndexAny(text, " \t\r\n()$'")
		switch {
		case text[0] == '\'':
			if end = strings.IndexByte(text[1:], '\'') + 2; end == 1 {
				return nil, errors.New(`a quote is not closed (a quote inside a string is written \27)`)
			}
		case end == 0:
			end = 1
		case end < 0:
			end = len(text)
		}
		all, text = append(all, text[:end]), text[end:]
	}
}

func (t *tokens) skip(token string) bool {
	if len(*t) == 0 || (*t)[0] != token {
		return false
	}
	*t = (*t)[1:]
	return true
}

var unquote = strings.NewReplacer(`\27`, `'`, `\5C`, `\`, `\5c`, `\`)

// word takes a word or a string.
func (t *tokens) word() (string, error) {
	if len(*t) == 0 {
		return "", errors.New(`the closing ")" is missing (a line that continues a definition must start with a space)`)
	}
	token := (*t)[0]
	*t = (*t)[1:]
	switch token[0] {
	case '(', ')', '$':
		return "", fmt.Errorf("unexpected %q", token)
	case '\'':
		return unquote.Replace(token[1 : len(token)-1]), nil
	}
	return token, nil
}

func (t *tokens) arguments(takes argument) ([]string, error) {
	if takes == nothing {
		return nil, nil
	}
	if takes == oneWord || takes == oneString || !t.skip("(") {
		word, err := t.word()
		return []string{word}, err
	}
	var list []string
	for !t.skip(")") {
		if takes == wordList && len(list) > 0 && len(*t) > 0 && !t.skip("$") {
			return nil, fmt.Errorf(`expected "$" or ")" after %.40q`, list[len(list)-1])
		}
		word, err := t.word()
		if err != nil {
			return nil, err
		}
		list = append(list, word)
	}
	return list, nil
}
