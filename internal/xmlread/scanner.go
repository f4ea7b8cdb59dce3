package xmlread

import (
	"errors"
	"fmt"
	"strings"
)

type tokenKind int

const (
	endOfDocument tokenKind = iota
	startTag
	endTag
	text  // character data with no reference in it
	coded // a CDATA section, or character data with a reference
)

// A token is a tag or a run of text. Comments and processing instructions give none.
type token struct {
	kind   tokenKind
	offset int
	// value is a tag's qualified name, or the text with its references replaced.
	value string
	attrs []rawAttr // good until the next token
}

func (t *token) isText() bool {
	return t.kind == text || t.kind == coded
}

type rawAttr struct{ name, value string }

// maxAttributes bounds one tag, whose attributes are compared with each other.
const maxAttributes = 128

var errCutOff = errors.New("the document ends inside markup: was it cut off?")

// A scanner cuts a document into tokens (XML 1.0 §2, §3.1). It knows nothing of
// nesting or namespaces. Names and text are parts of the document wherever
// they can be, so that it allocates next to nothing.
type scanner struct {
	doc     string // valid UTF-8
	at      int
	closing string // the name of an empty-element tag, whose end is the next token
	attrs   []rawAttr
	copied  int // bytes of text that could not stay parts of the document
}

// start puts the scanner after the document's XML declaration.
func (s *scanner) start(doc string) {
	s.doc = doc
	_, s.at = declaration(doc)
}

// next returns the next token. After an error, s.at is where the fault is.
func (s *scanner) next() (t token, err error) {
	if s.closing != "" {
		t, s.closing = token{kind: endTag, offset: s.at, value: s.closing}, ""
		return t, nil
	}
	for t.kind == endOfDocument && err == nil {
		t.offset = s.at
		switch {
		case s.at == len(s.doc):
			return t, nil
		case s.doc[s.at] != '<':
			err = s.text(&t)
		case s.skip("</"):
			err = s.endTag(&t)
		case s.skip("<?"):
			err = s.instruction()
		case !s.skip("<!"):
			err = s.startTag(&t)
		case s.skip("--"):
			err = s.comment()
		case s.skip("[CDATA["):
			err = s.cdata(&t)
		default:
			err = s.orCutOff(errors.New("DOCTYPE and entity declarations are refused"))
		}
	}
	return t, err
}

func (s *scanner) skip(prefix string) bool {
	found := strings.HasPrefix(s.doc[s.at:], prefix)
	if found {
		s.at += len(prefix)
	}
	return found
}

func (s *scanner) skipSpace() bool {
	start := s.at
	for s.at < len(s.doc) && isSpace(s.doc[s.at]) {
		s.at++
	}
	return s.at > start
}

// orCutOff prefers the likelier cause if no tag is ever closed again.
func (s *scanner) orCutOff(err error) error {
	if !strings.Contains(s.doc[s.at:], ">") {
		return errCutOff
	}
	return err
}

func (s *scanner) name() (string, error) {
	start := s.at
	s.at += nameLength(s.doc[start:])
	if s.at == start {
		return "", s.orCutOff(errors.New("a name is missing or starts wrongly; in text, write < as &lt;"))
	}
	return s.doc[start:s.at], nil
}

func (s *scanner) startTag(t *token) (err error) {
	s.at++
	if t.value, err = s.name(); err != nil {
		return err
	}
	s.attrs = s.attrs[:0]
	for {
		spaced := s.skipSpace()
		if s.skip("/>") {
			s.closing = t.value
			break
		}
		if s.skip(">") {
			break
		}
		if !spaced {
			return s.orCutOff(fmt.Errorf("the tag <%s> needs a space before each attribute, and > at its end", Clip(t.value)))
		}
		if len(s.attrs) == maxAttributes {
			return fmt.Errorf("the tag <%s> has more than %d attributes", Clip(t.value), maxAttributes)
		}
		if err := s.attribute(); err != nil {
			return err
		}
	}
	t.kind, t.attrs = startTag, s.attrs
	return nil
}

func (s *scanner) attribute() error {
	name, err := s.name()
	if err != nil {
		return err
	}
	s.skipSpace()
	equals := s.skip("=")
	s.skipSpace()
	if !equals || !s.skip(`"`) && !s.skip(`'`) {
		return s.orCutOff(fmt.Errorf("the attribute %s needs = and a value in straight quotes", Clip(name)))
	}
	length := strings.IndexByte(s.doc[s.at:], s.doc[s.at-1])
	if length < 0 {
		return errCutOff
	}
	value, err := s.characters(length, inAttribute)
	if err != nil {
		return err
	}
	s.at++
	s.attrs = append(s.attrs, rawAttr{name, value})
	return nil
}

func (s *scanner) endTag(t *token) (err error) {
	t.kind = endTag
	if t.value, err = s.name(); err != nil {
		return err
	}
	if s.skipSpace(); !s.skip(">") {
		return s.orCutOff(fmt.Errorf("the end tag </%s> needs > after its name", Clip(t.value)))
	}
	return nil
}

func (s *scanner) text(t *token) (err error) {
	source := s.doc[s.at:]
	if end := strings.IndexByte(source, '<'); end >= 0 {
		source = source[:end]
	}
	t.kind = text
	t.value, err = s.characters(len(source), inText)
	if len(t.value) != len(source) && strings.Contains(source, "&") {
		t.kind = coded
	}
	return err
}

func (s *scanner) cdata(t *token) (err error) {
	t.kind = coded
	t.value, err = s.until("]]>")
	return err
}

func (s *scanner) comment() error {
	if _, err := s.until("--"); err != nil {
		return err
	}
	if !s.skip(">") {
		return s.orCutOff(errors.New("a comment cannot contain --"))
	}
	return nil
}

// instruction passes over a processing instruction. SOAP forbids senders to
// write them, and they mean nothing here.
func (s *scanner) instruction() error {
	target, err := s.name()
	switch {
	case err != nil:
		return err
	case strings.EqualFold(target, "xml"):
		return s.orCutOff(errors.New("the XML declaration is malformed, or is not the very first thing in the document"))
	case strings.Contains(target, ":"), !s.skipSpace() && !strings.HasPrefix(s.doc[s.at:], "?>"):
		return s.orCutOff(errors.New("a processing instruction is malformed"))
	}
	_, err = s.until("?>")
	return err
}

// until reads characters in which markup means nothing, and then end.
func (s *scanner) until(end string) (string, error) {
	length := strings.Index(s.doc[s.at:], end)
	if length < 0 {
		return "", errCutOff
	}
	value, err := s.characters(length, verbatim)
	if err == nil {
		s.at += len(end)
	}
	return value, err
}
