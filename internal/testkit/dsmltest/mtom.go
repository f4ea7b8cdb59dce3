package dsmltest

import (
	"fmt"
	"strings"
)

// MTOMType is the Content-Type of what MTOM returns.
const MTOMType = `multipart/related; type="application/xop+xml"; boundary="uuid:7+id=1"; start="<http://tempuri.org/0>"; start-info="text/xml"`

// MTOM returns a package of an envelope and parts, in the form that WCF gives it.
func MTOM(envelope string, parts ...string) string {
	var b strings.Builder
	for i, content := range append([]string{envelope}, parts...) {
		kind := "application/octet-stream"
		if i == 0 {
			kind = `application/xop+xml;charset=utf-8;type="text/xml"`
		}
		fmt.Fprintf(&b, "\r\n--uuid:7+id=1\r\nContent-ID: <http://tempuri.org/%d>\r\nContent-Transfer-Encoding: binary\r\nContent-Type: %s\r\n\r\n%s", i, kind, content)
	}
	return b.String() + "\r\n--uuid:7+id=1--\r\n"
}

// Include returns the element that stands for a part of MTOM. The first is 1.
func Include(part int) string {
	return fmt.Sprintf(`<xop:Include xmlns:xop="http://www.w3.org/2004/08/xop/include" href="cid:http%%3A%%2F%%2Ftempuri.org%%2F%d"/>`, part)
}
