package ldif

import (
	"encoding/base64"
	"strings"
	"unicode/utf8"
)

// Field is one "name: value" line, unfolded and decoded. The "-" that ends a
// change is a Field with that name.
type Field struct {
	Line        int
	Name, Value string
}

func (f Field) is(name string) bool {
	return len(f.Name) == len(name) && strings.EqualFold(f.Name, name)
}

// word returns the value of a field that holds a keyword or a name, where
// blanks at the end mean nothing.
func (f Field) word() string { return strings.TrimRight(f.Value, " \t") }

// parseFields splits a paragraph that starts at line. With an error it returns
// the fields before the faulty one.
func parseFields(text string, line int) ([]Field, error) {
	fields := make([]Field, 0, min(strings.Count(text, "\n"), 1024))
	for text != "" {
		unfolded, count, rest := unfold(text)
		unfolded = strings.TrimPrefix(unfolded, "\ufeff") // from files joined with cat
		if strings.Contains(unfolded, "\r") {             // in a comment too, which could hide the whole file
			return fields, errorAt(line, "a carriage return is not followed by a line feed; save the file with LF or CRLF line ends")
		}
		if unfolded != "" && unfolded[0] != '#' {
			f, err := parseField(unfolded, line)
			if err != nil {
				return fields, err
			}
			fields = append(fields, f)
		}
		text, line = rest, line+count
	}
	return fields, nil
}

// unfold joins the first line of text with those that continue it.
func unfold(text string) (unfolded string, lines int, rest string) {
	unfolded, rest = cutLine(text)
	if !strings.HasPrefix(rest, " ") {
		return unfolded, 1, rest
	}
	parts := []string{unfolded}
	for strings.HasPrefix(rest, " ") {
		unfolded, rest = cutLine(rest[1:])
		parts = append(parts, unfolded)
	}
	return strings.Join(parts, ""), len(parts), rest
}

func cutLine(text string) (line, rest string) {
	line, rest, _ = strings.Cut(text, "\n")
	return strings.TrimRight(line, "\r"), rest
}

func parseField(text string, line int) (Field, error) {
	name, spec, ok := strings.Cut(text, ":")
	switch {
	case strings.TrimRight(text, " \t") == "-":
		return Field{Line: line, Name: "-"}, nil
	case text[0] == ' ' || text[0] == '\t':
		return Field{}, errorAt(line, "the line is indented; only the continuation of a line may be, by one space")
	case !ok || !isDescription(name):
		return Field{}, errorAt(line, `expected "name: value"`)
	}
	value, err := decodeValue(spec, line)
	return Field{Line: line, Name: name, Value: value}, err
}

// decodeValue reads what follows the first colon.
func decodeValue(spec string, line int) (string, error) {
	switch {
	case strings.HasPrefix(spec, ":"):
		value, err := base64.StdEncoding.DecodeString(strings.Trim(spec[1:], " \t"))
		if err != nil {
			return "", errorAt(line, `the value after "::" is not base64`)
		}
		return string(value), nil
	case strings.HasPrefix(spec, "<"):
		return "", errorAt(line, `values are not fetched from URLs; write the value in base64, after "::"`)
	case !utf8.ValidString(spec) || strings.Contains(spec, "\x00"):
		return "", errorAt(line, `the value is not UTF-8 text; save the file as UTF-8, or write the value in base64, after "::"`)
	}
	return strings.TrimLeft(spec, " "), nil
}

// isDescription is wider than RFC 4512 by "_" and "=", which other servers use
// in names and options. Whether the attribute exists is the server's to say.
func isDescription(name string) bool {
	for _, c := range []byte(name) {
		isAlphanumeric := 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9'
		if !isAlphanumeric && strings.IndexByte("-.;_=", c) < 0 {
			return false
		}
	}
	return name != "" && name[0] != '-'
}

// dropFraming removes what is not a record: the version line, and the search
// results and references that ldapsearch prints between entries.
func dropFraming(fields []Field) ([]Field, error) {
	if len(fields) > 0 && fields[0].is("version") {
		if fields[0].word() != "1" {
			return nil, errorAt(fields[0].Line, "only LDIF version 1 exists")
		}
		fields = fields[1:]
	}
	if len(fields) == 0 || !fields[0].is("search") && !fields[0].is("ref") {
		return fields, nil
	}
	for i, f := range fields {
		switch {
		case f.is("dn"): // with paged results, no empty line comes before the next page
			return fields[i:], nil
		case f.is("result") && !strings.HasPrefix(f.word()+" ", "0 "):
			return nil, errorAt(f.Line, "the search that wrote this file ended with result %.60q, so entries may be missing", f.Value)
		}
	}
	return nil, nil
}

func isNumericOID(s string) bool { return s != "" && strings.Trim(s, "0123456789.") == "" }
