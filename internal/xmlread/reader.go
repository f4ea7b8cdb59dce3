package xmlread

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
)

// An Element is a start tag.
type Element struct {
	Name
	// Attrs leaves out namespace declarations. It is good until the reader
	// moves past this tag; the strings in it are good for ever.
	Attrs []Attr

	qname  string
	offset int
	scope  int // how many bindings were in scope outside it
}

// An Attr is an attribute.
type Attr struct {
	Name
	Value string
}

// Attr returns the value of an attribute, and whether it is there.
func (e *Element) Attr(space, local string) (string, bool) {
	for i := range e.Attrs {
		if a := &e.Attrs[i]; a.Local == local && a.Space == space {
			return a.Value, true
		}
	}
	return "", false
}

// A Reader walks one document. Peek at a child, Enter it, read its own children
// and Leave; or after Enter take its Text, or Skip it.
//
// The first error sticks. After it there are no more children and no more text,
// so a decoder runs out by itself and checks Err once.
type Reader struct {
	scanner  scanner
	maxDepth int
	err      *Error
	meter    Meter // may be nil
	parts    Parts // may be nil

	open     []Element
	bindings []Binding
	attrs    []Attr

	state state
	next  Element // the child that Peek found
}

type state int

const (
	unread  state = iota
	atChild       // Peek has read a start tag
	atEnd         // Peek has read the end of the open element, or of the document
)

// New returns a reader that stands before the root of doc. charset is the
// encoding that the transport names, or empty.
func New(doc, charset string, maxDepth int) *Reader {
	return NewMetered(doc, charset, maxDepth, nil)
}

// NewMetered is New for a document whose decoded form must be paid for.
func NewMetered(doc, charset string, maxDepth int, meter Meter) *Reader {
	r := spareReaders.Get().(*Reader)
	r.maxDepth, r.meter = maxDepth, meter
	text, err := r.toUTF8(doc, charset)
	r.err = cmp.Or(r.err, err)
	r.scanner.start(text)
	return r
}

var spareReaders = sync.Pool{New: func() any { return new(Reader) }}

// Release lets a later New have the reader's memory. To call it is optional.
// Afterwards the strings that the reader gave are still good, and nothing else.
func (r *Reader) Release() {
	*r = Reader{scanner: scanner{attrs: emptied(r.scanner.attrs)}, open: emptied(r.open), bindings: emptied(r.bindings), attrs: emptied(r.attrs)}
	spareReaders.Put(r)
}

// emptied also clears what lies past the end, which would keep a document alive.
func emptied[T any](s []T) []T {
	clear(s[:cap(s)])
	return s[:0]
}

// Err returns the first error, an *Error, or nil.
func (r *Reader) Err() error {
	if r.err == nil {
		return nil
	}
	return r.err
}

// Failf records that an element is against the caller's grammar.
func (r *Reader) Failf(at Element, format string, args ...any) {
	if r.err == nil {
		r.err = &Error{Line: lineAt(r.scanner.doc, at.offset), Element: at.Local, Cause: fmt.Sprintf(format, args...)}
	}
}

func (r *Reader) syntaxError(at Element, format string, args ...any) {
	if r.err == nil {
		r.Failf(at, format, args...)
		r.err.Syntax = true
	}
}

// Current returns the innermost open element, without its attributes.
func (r *Reader) Current() Element {
	if len(r.open) == 0 {
		return Element{}
	}
	return r.open[len(r.open)-1]
}

// here names a place inside the current element.
func (r *Reader) here(offset int) Element {
	return Element{Name: r.Current().Name, offset: offset}
}

// Peek returns the next child of the open element, or nil at its end. Text
// before it, other than white space, is an error.
func (r *Reader) Peek() *Element {
	for r.state == unread && r.err == nil {
		t := r.advance()
		if t.isText() && TrimSpace(t.value) != "" || t.kind == coded && len(r.open) == 0 {
			source := r.scanner.doc[t.offset:]
			at := r.here(t.offset + len(source) - len(strings.TrimLeft(source, whiteSpace)))
			if len(r.open) == 0 {
				r.syntaxError(at, "there is text outside the root element: is this XML?")
			}
			r.Failf(at, "text is not allowed here")
		}
	}
	if r.state != atChild || r.err != nil {
		return nil
	}
	return &r.next
}

// Enter opens the next child, which must be there.
func (r *Reader) Enter() Element {
	if r.Peek() == nil {
		if len(r.open) == 0 {
			r.syntaxError(Element{}, "the document has no element")
		}
		r.Failf(r.Current(), "an element is missing")
		return Element{}
	}
	if len(r.open) == r.maxDepth {
		r.syntaxError(r.next, "elements are nested deeper than the limit of %d (xml_depth)", r.maxDepth)
		return Element{}
	}
	r.state = unread
	r.open = append(r.open, r.next)
	r.open[len(r.open)-1].Attrs = nil
	return r.next
}

// Leave closes the open element, which must have no child left. Leaving the
// root reads the document to its end.
func (r *Reader) Leave() {
	if child := r.Peek(); child != nil {
		r.Failf(*child, "this element does not belong here, in <%s>", Clip(r.Current().Local))
	}
	if r.err != nil {
		return
	}
	r.bindings = r.bindings[:r.Current().scope]
	r.open = r.open[:len(r.open)-1]
	r.state = unread
	if len(r.open) == 0 && r.Peek() != nil {
		r.syntaxError(r.next, "a document has only one root element")
	}
}

// Text returns the text of the element that was just entered, and closes it.
// A child is an error.
func (r *Reader) Text() string {
	text := r.text()
	r.Leave()
	return text
}

// text reads up to the next tag.
func (r *Reader) text() string {
	var first string
	var joined strings.Builder // only for text that comments or CDATA break up
	for r.state == unread && r.err == nil {
		switch t := r.advance(); {
		case !t.isText():
		case first == "":
			first = t.value
		default:
			if joined.Len() == 0 && r.Spend(2*len(first)) {
				joined.WriteString(first)
			}
			if r.Spend(2 * len(t.value)) { // a builder doubles
				joined.WriteString(t.value)
			}
		}
	}
	if joined.Len() > 0 {
		return joined.String()
	}
	return first
}

// Skip passes over all that is left in the open element, and closes it.
func (r *Reader) Skip() {
	for depth := len(r.open); len(r.open) >= depth && r.err == nil; {
		switch r.state {
		case unread:
			r.advance()
		case atChild:
			r.Enter()
		case atEnd:
			r.Leave()
		}
	}
}

// Capture passes over the next child, and returns its source, with the
// declarations from outside it that it may depend on.
func (r *Reader) Capture() (source string, needs []Binding) {
	child := r.Enter()
	r.Skip()
	if r.err != nil {
		return "", nil
	}
	source = r.scanner.doc[child.offset:r.scanner.at]
	for _, b := range r.bindings {
		needs = slices.DeleteFunc(needs, func(shadowed Binding) bool { return shadowed.Prefix == b.Prefix })
		if b.Prefix == "" || strings.Contains(source, b.Prefix+":") {
			needs = append(needs, b)
		}
	}
	return source, needs
}

// advance reads one token, and checks that tags nest.
func (r *Reader) advance() token {
	t, err := r.scanner.next()
	if r.scanner.copied > 0 {
		r.Spend(r.scanner.copied)
		r.scanner.copied = 0
	}
	switch {
	case err != nil:
		r.syntaxError(r.here(r.scanner.at), "%v", err)
	case t.kind == startTag:
		r.bind(t)
		r.state = atChild
	case t.kind == endTag && t.value != r.Current().qname:
		r.syntaxError(r.here(t.offset), "the end tag </%s> does not match", Clip(t.value))
	case t.kind == endOfDocument && len(r.open) > 0:
		r.syntaxError(r.here(t.offset), "the document ends before this element does: was it cut off?")
	case !t.isText():
		r.state = atEnd
	}
	return t
}

const whiteSpace = " \t\r\n"

// TrimSpace cuts XML's white space, and no other, from both ends of s.
func TrimSpace(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

func isSpace(c byte) bool {
	return c == ' ' || c == '\n' || c == '\t' || c == '\r'
}

// ParseBool reads an xsd:boolean.
func ParseBool(s string) (value, ok bool) {
	s = TrimSpace(s)
	value = s == "true" || s == "1"
	return value, value || s == "false" || s == "0"
}
