package xmlread

var xopInclude = Name{Space: "http://www.w3.org/2004/08/xop/include", Local: "Include"}

// Parts are the binary parts that came with a document.
type Parts interface {
	// Include returns the content of the part that href names.
	Include(href string) (string, error)
}

// Attach gives the reader the parts that xop:Include elements may name.
func (r *Reader) Attach(parts Parts) {
	r.parts = parts
}

// Content is Text for an element that may have, in place of text, an xop:Include.
// It then returns the bytes of that part.
func (r *Reader) Content() (content string, included bool) {
	text := r.text()
	child := r.Peek()
	if child == nil || child.Name != xopInclude {
		r.Leave()
		return text, false
	}
	e := r.Enter()
	href, _ := e.Attr("", "href")
	r.Skip() // XOP §2.1 allows it children that extend it
	switch {
	case TrimSpace(text) != "":
		r.Failf(e, "it must be all that its element holds")
	case r.parts == nil:
		r.Failf(e, "it needs an MTOM message, whose Content-Type is multipart/related")
	case r.err == nil:
		var err error
		if content, err = r.parts.Include(TrimSpace(href)); err != nil {
			r.Failf(e, "%v", err)
		}
	}
	r.Leave()
	return content, true
}
