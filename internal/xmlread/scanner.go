package xmlread

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strings"
)

type tokenKind int

const (
	endOfDocument tokenKind = iota
	startTag
	endTag
	text
)

// A token is a tag or a run of text. Comments and processing instructions give none.
type token struct {
	kind   tokenKind
	offset int
	// value is a tag's qualified name, or the text with its references replaced.
	value string
	attrs []rawAttr // good until the next token
}

type rawAttr struct{ name, value string }

// A scanner cuts a document into tokens. It knows nothing of nesting or namespaces.
type scanner struct {
	doc     string
	start   int
	at      int
	decoder *xml.Decoder
	attrs   []rawAttr
}

func newScanner(doc string) scanner {
	_, start := declaration(doc)
	return scanner{doc: doc, start: start, at: start, decoder: xml.NewDecoder(strings.NewReader(doc[start:]))}
}

var surrogateReference = regexp.MustCompile(`&#(x0*[dD][89a-fA-F][0-9a-fA-F]{2}|0*5[5-7][0-9]{3});`)

func (s *scanner) next() (token, error) {
	for {
		offset := s.at
		raw, err := s.decoder.RawToken()
		s.at = s.start + int(s.decoder.InputOffset())
		if errors.Is(err, io.EOF) {
			return token{offset: offset}, nil
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return token{}, errors.New(syntax.Msg)
		} else if err != nil {
			return token{}, err
		}
		switch t := raw.(type) {
		case xml.StartElement:
			if source := s.doc[offset:s.at]; strings.ContainsAny(source, "\t\r\n") {
				// XML 1.0 §3.3.3, which encoding/xml leaves out.
				flat := strings.NewReplacer("\r\n", " ", "\r", " ", "\n", " ", "\t", " ").Replace(source)
				again, _ := xml.NewDecoder(strings.NewReader(flat)).RawToken()
				t = again.(xml.StartElement)
			}
			s.attrs = s.attrs[:0]
			for _, a := range t.Attr {
				s.attrs = append(s.attrs, rawAttr{qualified(a.Name), a.Value})
			}
			return token{kind: startTag, offset: offset, value: qualified(t.Name), attrs: s.attrs}, nil
		case xml.EndElement:
			return token{kind: endTag, offset: offset, value: qualified(t.Name)}, nil
		case xml.CharData:
			if strings.ContainsRune(string(t), 0xfffd) && surrogateReference.MatchString(s.doc[offset:s.at]) {
				return token{}, errors.New("a reference names a character that XML does not allow")
			}
			return token{kind: text, offset: offset, value: string(t)}, nil
		case xml.Directive:
			return token{}, errors.New("DOCTYPE and entity declarations are refused")
		case xml.ProcInst:
			if strings.EqualFold(t.Target, "xml") {
				return token{}, errors.New("the XML declaration is malformed, or is not the very first thing in the document")
			}
		}
	}
}

func qualified(name xml.Name) string {
	if name.Space == "" {
		return name.Local
	}
	return name.Space + ":" + name.Local
}
