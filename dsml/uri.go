package dsml

import (
	"fmt"
	"regexp"
	"strings"
)

func (w writer) appendURIs(dst []byte, name string, uris []string) []byte {
	for _, uri := range uris {
		dst = w.element(dst, name, validURI(uri))
	}
	return dst
}

// uriStart matches a scheme, and the authority if there is one (RFC 3986 §3).
var uriStart = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:(\w|//(\[[0-9A-Fa-f:.]+\]|([\w.~-]|%[0-9A-Fa-f]{2})*)(:[0-9]{1,5})?([/?]|$))`)

// validURI makes a server's URI an xsd:anyURI. One that is valid stays as it is;
// in another, the bytes at fault are percent-encoded, which keeps their meaning.
func validURI(uri string) string {
	start := uriStart.FindString(uri)
	allowed := "-._~!$&'()*+,;=?/:@"
	if start == "" {
		allowed = "-._~!$&'()*+,;=" // what is left cannot be taken for a broken scheme or authority
	}
	var valid strings.Builder
	valid.WriteString(start)
	for i := len(start); i < len(uri); i++ {
		c := uri[i]
		escape := c == '%' && i+2 < len(uri) && isHex(uri[i+1]) && isHex(uri[i+2])
		if escape || isLetter(c) || isDigit(c) || strings.IndexByte(allowed, c) >= 0 {
			valid.WriteByte(c)
		} else {
			fmt.Fprintf(&valid, "%%%02X", c)
		}
	}
	return valid.String()
}

func isHex(c byte) bool {
	return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'f'
}
