package soap

import (
	"mime"
	"strings"

	"github.com/udgate/udgate/internal/mtom"
	"github.com/udgate/udgate/internal/xmlread"
)

// A ContentType is what HTTP says of a message.
type ContentType struct {
	// Version is good only for the Fault to a request whose envelope cannot be read:
	// clients mislabel, and the envelope decides.
	Version Version

	charset   string
	multipart string // the whole field, if the message is an MTOM package
}

// ParseContentType reads the value of an HTTP Content-Type. A bad one says nothing.
func ParseContentType(field string) ContentType {
	for _, v := range [...]Version{V11, V12} {
		if field == v.ContentType() {
			return ContentType{Version: v, charset: "utf-8"}
		}
	}
	mediaType, params, _ := mime.ParseMediaType(field)
	c := ContentType{Version: V11, charset: params["charset"]}
	if mtom.Is(field) {
		c.multipart, mediaType = field, params["start-info"]
	}
	if strings.HasPrefix(mediaType, "application/soap+xml") {
		c.Version = V12
	}
	return c
}

// Read returns a reader for the XML of a message, which may be an MTOM package.
// meter may be nil.
func (c ContentType) Read(body string, maxDepth int, meter xmlread.Meter) (*xmlread.Reader, *Fault) {
	if c.multipart == "" {
		return xmlread.NewMetered(body, c.charset, maxDepth, meter), nil
	}
	p, err := mtom.Open(body, c.multipart, meter)
	if err != nil {
		return nil, &Fault{Code: Sender, Reason: err.Error()}
	}
	r := xmlread.NewMetered(p.Root, p.Charset, maxDepth, meter)
	r.Attach(p)
	return r, nil
}

// ReadStart returns a reader for the start of a message whose rest has not come.
// It leaves out what follows the last tag, which may end inside a character.
func (c ContentType) ReadStart(start string, maxDepth int) *xmlread.Reader {
	charset := c.charset
	if c.multipart != "" {
		start, charset = mtom.RootAtStart(start, c.multipart)
	}
	end := strings.LastIndexByte(start, '>') + 1
	// In a wide encoding that is little-endian, the rest of the ">" follows.
	width := 1
	switch {
	case strings.HasPrefix(start, "\xff\xfe\x00\x00"):
		width = 4
	case strings.HasPrefix(start, "\xff\xfe"), strings.HasPrefix(start, "<\x00"):
		width = 2
	}
	return xmlread.New(start[:min(len(start), (end+width-1)/width*width)], charset, maxDepth)
}
