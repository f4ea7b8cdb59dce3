package notifytemplate

import (
	"fmt"
	"strings"
)

// A place is where in an XML document a byte stands. Its text completes an error.
type place string

// From inText, "<" leads to a tag, a comment, a CDATA section or an instruction, and
// the end of each leads back. A quote in a tag starts inAttribute or inNamespace.
const (
	inText        place = "in text"
	inAttribute   place = "in an attribute's value"
	inTag         place = "in a tag, outside the quotes of an attribute"
	inNamespace   place = "in a namespace declaration"
	inReference   place = "after an &"
	inComment     place = "in a comment"
	inCDATA       place = "in a CDATA section"
	inInstruction place = "in a processing instruction"
)

// sections are the kinds of markup in which references mean nothing, so that no
// escaping could keep a value intact there.
var sections = []struct {
	place      place
	start, end string
}{{inComment, "<!--", "-->"}, {inCDATA, "<![CDATA[", "]]>"}, {inInstruction, "<?", "?>"}}

// A placer follows a template's output. Escaped values hold no byte that moves it.
type placer struct {
	rest  string
	out   []byte
	place place
	// end closes the section or the attribute's value that is open.
	end string
	// afterReference is the place to which a ";" returns.
	afterReference place
	// name is where in out the last name of a tag starts.
	name int
}

// placeValues returns a template's output without its marks, unless a value stands
// where it could be anything but text.
func placeValues(output string) ([]byte, error) {
	p := placer{rest: output, out: make([]byte, 0, len(output)), place: inText}
	for p.rest != "" {
		switch {
		case p.rest[0] != valueMark:
			p.step()
		case p.place == inText || p.place == inAttribute:
			p.rest = p.rest[1:]
		default:
			return nil, fmt.Errorf("it prints a value %s, in line %d of its output; a value may stand only in an element's text or an attribute's value",
				p.place, 1+strings.Count(string(p.out), "\n"))
		}
	}
	return p.out, nil
}

// take copies n bytes, and moves to a place.
func (p *placer) take(n int, next place) {
	p.out, p.rest, p.place = append(p.out, p.rest[:n]...), p.rest[n:], next
}

func (p *placer) step() {
	switch c := p.rest[0]; {
	case c == '&' && (p.place == inText || p.place == inAttribute):
		p.afterReference = p.place
		p.take(1, inReference)
	case p.place == inText:
		p.stepInText()
	case p.place == inTag:
		p.stepInTag()
	case p.place == inReference && c == ';':
		p.take(1, p.afterReference)
	case p.place == inReference || !strings.HasPrefix(p.rest, p.end):
		p.take(1, p.place)
	case p.place == inAttribute || p.place == inNamespace:
		p.take(1, inTag)
	default:
		p.take(len(p.end), inText)
	}
}

func (p *placer) stepInText() {
	switch p.rest[0] {
	case '>': // after a value that ends in "]]" it would be an error
		p.out, p.rest = append(p.out, "&gt;"...), p.rest[1:]
	case '<':
		for _, s := range sections {
			if strings.HasPrefix(p.rest, s.start) {
				p.end = s.end
				p.take(len(s.start), s.place)
				return
			}
		}
		p.name = len(p.out)
		p.take(1, inTag)
	default:
		p.take(1, inText)
	}
}

func (p *placer) stepInTag() {
	const space = " \t\n"
	next := inTag
	switch c := p.rest[0]; {
	case c == '>':
		next = inText
	case c == '"' || c == '\'':
		next, p.end = inAttribute, p.rest[:1]
		if name := strings.TrimRight(string(p.out[p.name:]), space+"="); name == "xmlns" || strings.HasPrefix(name, "xmlns:") {
			next = inNamespace
		}
	case !strings.ContainsRune(space+"=", rune(c)) && strings.ContainsRune(space, rune(p.out[len(p.out)-1])):
		p.name = len(p.out)
	}
	p.take(1, next)
}
