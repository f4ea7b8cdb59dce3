package xmlread

import (
	"errors"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A place is where characters stand, which decides what is special in them.
type place int

const (
	inText place = iota
	inAttribute
	verbatim // CDATA sections, comments and processing instructions
)

var errCharacter = errors.New("there is a character, or a reference to one, that XML does not allow: send such a value as base64")

// ordinary marks, for each place, the bytes that need no second look. 0xEF
// starts U+FFFE and U+FFFF, the only characters past ASCII that are both valid
// UTF-8 and not allowed.
var ordinary = func() (tables [3][256]bool) {
	for p, special := range [...]string{inText: "&]", inAttribute: "&<\t\n", verbatim: ""} {
		for c := range 256 {
			tables[p][c] = (c >= ' ' || c == '\t' || c == '\n') && c != 0xef && strings.IndexByte(special, byte(c)) < 0
		}
	}
	return tables
}()

// characters reads length bytes, and returns the text that they stand for.
func (s *scanner) characters(length int, p place) (string, error) {
	var changed strings.Builder // empty while the text is its own source
	from, end, table := s.at, s.at+length, &ordinary[p]
	for s.at < end {
		if table[s.doc[s.at]] {
			s.at++
			continue
		}
		r, size, err := special(s.doc[s.at:end], p)
		if err != nil {
			return "", s.orCutOff(err)
		}
		if r != keep {
			if changed.Len() == 0 {
				changed.Grow(length)
				s.copied += length
			}
			changed.WriteString(s.doc[from:s.at])
			changed.WriteRune(r)
			from = s.at + size
		}
		s.at += size
	}
	if changed.Len() == 0 {
		return s.doc[from:end], nil
	}
	changed.WriteString(s.doc[from:end])
	return changed.String(), nil
}

// keep says that bytes stand for themselves after all.
const keep rune = -1

// special returns the character that the first size bytes of rest stand for.
func special(rest string, p place) (r rune, size int, err error) {
	switch rest[0] {
	case '&':
		return reference(rest)
	case '\r', '\n', '\t': // §2.11 and §3.3.3
		r, size = '\n', 1
		if p == inAttribute {
			r = ' '
		}
		if strings.HasPrefix(rest, "\r\n") {
			size = 2
		}
		return r, size, nil
	case '<':
		return 0, 0, errors.New("an attribute's value lacks its closing quote, or has a < that must be written as &lt;")
	case ']':
		if strings.HasPrefix(rest, "]]>") {
			return 0, 0, errors.New("]]> is not allowed in text: write > as &gt;")
		}
		return keep, 1, nil
	}
	if r, size := utf8.DecodeRuneInString(rest); isCharacter(r) {
		return keep, size, nil
	}
	return 0, 0, errCharacter
}

var entities = map[string]rune{"lt": '<', "gt": '>', "amp": '&', "apos": '\'', "quot": '"'}

// reference reads an entity or character reference (§4.1).
func reference(rest string) (r rune, size int, err error) {
	name, _, ended := strings.Cut(rest[1:], ";")
	if r, ok := entities[name]; ok && ended {
		return r, len(name) + 2, nil
	}
	digits, numeric := strings.CutPrefix(name, "#")
	if !numeric || !ended {
		return 0, 0, errors.New("an & does not start one of XML's five entities or a character reference: write it as &amp;")
	}
	base := 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hex, 16
	}
	code, err := strconv.ParseUint(digits, base, 31)
	if err != nil || !isCharacter(rune(code)) {
		return 0, 0, errCharacter
	}
	return rune(code), len(name) + 2, nil
}

// isCharacter follows §2.2.
func isCharacter(r rune) bool {
	if r < ' ' {
		return r == '\t' || r == '\n' || r == '\r'
	}
	return utf8.ValidRune(r) && r != 0xfffe && r != 0xffff
}

// The characters of names (§2.3).
var (
	nameStart = &unicode.RangeTable{
		R16: []unicode.Range16{
			{Lo: ':', Hi: ':', Stride: 1}, {Lo: 'A', Hi: 'Z', Stride: 1}, {Lo: '_', Hi: '_', Stride: 1}, {Lo: 'a', Hi: 'z', Stride: 1},
			{Lo: 0xc0, Hi: 0xd6, Stride: 1}, {Lo: 0xd8, Hi: 0xf6, Stride: 1}, {Lo: 0xf8, Hi: 0x2ff, Stride: 1},
			{Lo: 0x370, Hi: 0x37d, Stride: 1}, {Lo: 0x37f, Hi: 0x1fff, Stride: 1}, {Lo: 0x200c, Hi: 0x200d, Stride: 1},
			{Lo: 0x2070, Hi: 0x218f, Stride: 1}, {Lo: 0x2c00, Hi: 0x2fef, Stride: 1}, {Lo: 0x3001, Hi: 0xd7ff, Stride: 1},
			{Lo: 0xf900, Hi: 0xfdcf, Stride: 1}, {Lo: 0xfdf0, Hi: 0xfffd, Stride: 1},
		},
		R32: []unicode.Range32{{Lo: 0x10000, Hi: 0xeffff, Stride: 1}},
	}
	nameRest = &unicode.RangeTable{R16: []unicode.Range16{
		{Lo: '-', Hi: '.', Stride: 1}, {Lo: '0', Hi: '9', Stride: 1}, {Lo: 0xb7, Hi: 0xb7, Stride: 1},
		{Lo: 0x300, Hi: 0x36f, Stride: 1}, {Lo: 0x203f, Hi: 0x2040, Stride: 1},
	}}
	asciiName = func() (table [256]bool) {
		for c := range rune(utf8.RuneSelf) {
			table[c] = unicode.In(c, nameStart, nameRest)
		}
		return table
	}()
)

func startsName(s string) bool {
	if s != "" && 'a' <= s[0]|0x20 && s[0]|0x20 <= 'z' {
		return true
	}
	r, size := utf8.DecodeRuneInString(s)
	return size > 0 && unicode.Is(nameStart, r)
}

// nameLength returns the length of the name that s starts with, or 0.
func nameLength(s string) int {
	if !startsName(s) {
		return 0
	}
	n := 0
	for n < len(s) {
		if asciiName[s[n]] {
			n++
			continue
		}
		if s[n] < utf8.RuneSelf {
			break
		}
		r, size := utf8.DecodeRuneInString(s[n:])
		if !unicode.In(r, nameStart, nameRest) {
			break
		}
		n += size
	}
	return n
}
