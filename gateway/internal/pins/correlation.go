package pins

import (
	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/pool"
)

// maxCorrelationID is how many bytes of a msgId are passed on, with each update of a batch.
const maxCorrelationID = 256

// Correlate has the route's updates carry what msgID returns, for the server's history.
func (r *Route) Correlate(msgID func() string) { r.msgID = msgID }

// correlation returns the control for a request that changes something, and has none of its own.
func (r *Route) correlation(request pool.Request) []ldapwire.Control {
	_, extended := request.Op.(*ldapwire.ExtendedRequest)
	changes := !extended && activity.IsWrite(request.Op) || isExtended(request.Op, ldapext.OIDEraseHistory)
	if r.msgID == nil || !changes || ldapext.Find(request.Controls, ldapext.OIDCorrelationID) != nil {
		return nil
	}
	id := r.msgID()
	if id == "" {
		return nil
	}
	return []ldapwire.Control{{Type: ldapext.OIDCorrelationID, Value: []byte(id[:min(len(id), maxCorrelationID)])}}
}
