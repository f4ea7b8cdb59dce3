package gateway

import "github.com/udgate/udgate/internal/soap"

// joinSession pins the batch to the LDAP session that its session header begins
// or names. If it cannot, it answers the request and returns false.
func (b *batch) joinSession() bool {
	var err error
	if b.headers.session == "BeginSession" {
		if b.session, err = b.pins.open(b.request.Context(), forSession, b.identity, b.caller); err != nil {
			b.refuseAll(failureFor(err, false))
			return false
		}
	} else if b.session, err = b.pins.find(b.headers.sessionID, forSession, b.identity); err != nil {
		b.fault(soap.FaultFor(err))
		return false
	}
	b.headers.sessionID, b.headers.inSession = b.session.id, true
	return true
}
