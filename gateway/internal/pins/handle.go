package pins

import (
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// handlePrefix starts a cookie, a context ID or a transaction identifier that the gateway
// has marked with its pin. The server's own are not unique across connections:
// slapd names every transaction with the empty string.
const handlePrefix = "udgate:"

// mark returns the handle that a client gets in place of the server's.
func (p *pin) mark(serverHandle string) string {
	return handlePrefix + p.id + ":" + serverHandle
}

// unmark undoes mark. A handle with no mark is not the gateway's.
func unmark(handle string) (pinID, serverHandle string, marked bool) {
	rest, marked := strings.CutPrefix(handle, handlePrefix)
	pinID, serverHandle, _ = strings.Cut(rest, ":")
	return pinID, serverHandle, marked
}

// handlesOf returns the handles that a request has. One that is malformed comes back empty.
func handlesOf(r *dsml.Request) (handles []string) {
	for _, c := range cursors {
		if handle := c.handleIn(r.Controls, c.request); handle != "" {
			handles = append(handles, handle)
		}
	}
	if control := ldapext.Find(r.Controls, ldapext.OIDTxnSpec); control != nil {
		handles = append(handles, string(control.Value))
	}
	if isExtended(r.Op, ldapext.OIDTxnEnd) {
		end, _ := ldapext.DecodeTxnEnd(r.Op.(*ldapwire.ExtendedRequest).Value)
		handles = append(handles, end.ID)
	}
	return handles
}

// withValue returns a copy of controls in which the one of type oid has value.
func withValue(controls []ldapwire.Control, oid string, value []byte) []ldapwire.Control {
	controls = append([]ldapwire.Control(nil), controls...)
	ldapext.Find(controls, oid).Value = append([]byte{}, value...)
	return controls
}

// ShareAPin reports whether two of the requests name the same pin.
func ShareAPin(requests []dsml.Request) bool {
	named := map[string]bool{}
	for i := range requests {
		for _, handle := range handlesOf(&requests[i]) {
			pinID, _, marked := unmark(handle)
			if !marked {
				continue
			}
			if named[pinID] {
				return true
			}
			named[pinID] = true
		}
	}
	return false
}
