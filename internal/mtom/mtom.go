package mtom

import (
	"errors"
	"fmt"
	"mime"
	"net/url"
	"strings"

	"github.com/udgate/udgate/internal/xmlread"
)

const (
	mediaType = "multipart/related"
	// partCost is for each part in the index, whose map grows by doubling.
	partCost = 256
)

// A Package is a message that is whole.
type Package struct {
	// Root is the envelope, and Charset the encoding that its part names, or empty.
	Root, Charset string

	first splitter // stands before the first part
	meter xmlread.Meter
	// parts is by Content-ID. It is made for the first xop:Include.
	parts map[string]*indexed
}

type indexed struct {
	part
	included bool
}

// Is reports whether an HTTP Content-Type is that of a package.
func Is(contentType string) bool {
	return len(contentType) >= len(mediaType) && strings.EqualFold(contentType[:len(mediaType)], mediaType)
}

// Open checks that body is a whole package, and finds its root. meter, unless it is
// nil, is charged for all memory beside the body.
func Open(body, contentType string, meter xmlread.Meter) (*Package, error) {
	p := &Package{meter: meter}
	if err := p.read(body, contentType); err != nil {
		return nil, fmt.Errorf("the MTOM message cannot be read: %w", err)
	}
	return p, nil
}

// RootAtStart returns as much of the root as there is in the start of a package.
func RootAtStart(start, contentType string) (root, charset string) {
	var p Package
	_ = p.read(start, contentType) // it is cut off, and Open will find any other fault
	return p.Root, p.Charset
}

func (p *Package) read(body, contentType string) error {
	_, params, err := mime.ParseMediaType(contentType)
	if err != nil || params["boundary"] == "" {
		return errors.New(`its Content-Type needs a boundary, and quotes around a value such as type="application/xop+xml"`)
	}
	if p.first, err = newSplitter(body, params["boundary"]); err != nil {
		return err
	}
	start, found := bare(params["start"]), false
	for s := p.first; !s.closed; {
		next, err := s.next()
		// RFC 2387 §3.2: with no start, the first part is the root.
		if !found && (start == "" || next.id == start) {
			found = true
			err = errors.Join(err, p.setRoot(next))
		}
		if err != nil {
			return err
		}
	}
	if !found {
		return fmt.Errorf("it has no root part; its Content-Type has start=%q", xmlread.Clip(params["start"]))
	}
	return nil
}

func (p *Package) setRoot(root part) (err error) {
	_, params, _ := mime.ParseMediaType(root.contentType) // a bad one says nothing
	p.Charset = params["charset"]
	p.Root, err = root.decoded(p.spend)
	return err
}

func (p *Package) spend(bytes int) error {
	if p.meter == nil {
		return nil
	}
	return p.meter.Spend(bytes)
}

// Include returns the content of the part that the href of an xop:Include names.
// Nothing outside the package is ever fetched.
func (p *Package) Include(href string) (string, error) {
	scheme, id, _ := strings.Cut(href, ":")
	if !strings.EqualFold(scheme, "cid") {
		return "", fmt.Errorf("href is %q, and must be cid: and the Content-ID of a part", xmlread.Clip(href))
	}
	if err := p.index(); err != nil {
		return "", err
	}
	// RFC 2392 §2 has the ID percent-encoded, and some clients write it as it is.
	unescaped, err := url.PathUnescape(id)
	if err == nil && p.parts[unescaped] != nil {
		id = unescaped
	}
	found := p.parts[id]
	if found == nil {
		return "", fmt.Errorf("the message has no part with the Content-ID <%s>", xmlread.Clip(id))
	}
	if found.included { // the body has paid for one copy on the wire
		return found.content, p.spend(len(found.content))
	}
	found.content, err = found.decoded(p.spend)
	found.included = true
	return found.content, err
}

func (p *Package) index() error {
	if p.parts != nil {
		return nil
	}
	p.parts = map[string]*indexed{}
	for s := p.first; !s.closed; {
		next, _ := s.next() // Open has checked every part
		if next.id == "" {
			continue
		}
		if p.parts[next.id] != nil {
			return fmt.Errorf("two parts have the Content-ID <%s>", xmlread.Clip(next.id))
		}
		if err := p.spend(partCost); err != nil {
			return err
		}
		p.parts[next.id] = &indexed{part: next}
	}
	return nil
}
