// Package xmlwrite appends text to an XML document so that it stays text, and
// so that a parser gives back the same characters.
package xmlwrite

import "unicode/utf8"

// Declaration starts a document.
const Declaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"

// CanCarry reports whether s is UTF-8 made only of characters that XML 1.0
// allows (§2.2). Anything else needs an encoding such as base64.
func CanCarry(s string) bool {
	for i := 0; i < len(s); {
		if plain[s[i]] {
			i++
			continue
		}
		size, ok := Character(s[i:])
		if !ok {
			return false
		}
		i += size
	}
	return true
}

// Character returns the size of the first character of s, and whether XML
// allows it.
func Character(s string) (size int, ok bool) {
	r, size := utf8.DecodeRuneInString(s)
	if r < ' ' {
		return size, r == '\t' || r == '\n' || r == '\r'
	}
	return size, r != 0xfffe && r != 0xffff && (r != utf8.RuneError || size == 3)
}

// Text appends s as the content of an element. A byte that XML cannot carry is
// written as a backslash and two hex digits, which in a DN means that very byte
// (RFC 4514 §2.4), and in a message is legible.
func Text(dst []byte, s string) []byte {
	return escape(dst, s, false)
}

// Attr appends a space and name="value". The value is escaped as by Text.
func Attr(dst []byte, name, value string) []byte {
	dst = append(append(append(dst, ' '), name...), '=', '"')
	return append(escape(dst, value, true), '"')
}

// InAttr appends s, or a piece of it, between the quotes of an attribute.
func InAttr(dst []byte, s string) []byte {
	return escape(dst, s, true)
}

// Element appends <name>text</name>.
func Element(dst []byte, name, text string) []byte {
	return End(Text(append(Start(dst, name), '>'), text), name)
}

// Start appends "<name". The caller adds attributes and ">".
func Start(dst []byte, name string) []byte {
	return append(append(dst, '<'), name...)
}

// End appends an end tag.
func End(dst []byte, name string) []byte {
	return append(append(append(dst, '<', '/'), name...), '>')
}

// references uses names where XML has them: clients that read replies with
// regular expressions know no others.
var references = [utf8.RuneSelf]string{
	'<': "&lt;", '>': "&gt;", '&': "&amp;", '"': "&quot;", '\'': "&apos;",
	'\r': "&#xD;", '\n': "&#xA;", '\t': "&#x9;",
}

// plain marks the bytes that stand for themselves everywhere.
var plain = func() (table [256]bool) {
	for c := ' '; c < utf8.RuneSelf; c++ {
		table[c] = references[c] == ""
	}
	return table
}()

func escape(dst []byte, s string, inAttribute bool) []byte {
	const hex = "0123456789ABCDEF"
	for s != "" {
		run := 0
		for run < len(s) && plain[s[run]] {
			run++
		}
		dst = append(dst, s[:run]...)
		if s = s[run:]; s == "" {
			break
		}
		size, ok := Character(s)
		switch c := s[0]; {
		case !ok:
			dst, size = append(dst, '\\', hex[c>>4], hex[c&0xf]), 1
		case size > 1, !inAttribute && (c == '\n' || c == '\t'):
			dst = append(dst, s[:size]...)
		default:
			dst = append(dst, references[c]...)
		}
		s = s[size:]
	}
	return dst
}
