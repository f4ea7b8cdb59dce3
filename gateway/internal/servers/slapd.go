package servers

import (
	"sync/atomic"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// isSlapds reports whether a transaction identifier is slapd's, which is always empty.
// That tells slapd even where access rules hide its root DSE.
func isSlapds(txnID []byte) bool {
	return len(txnID) == 0
}

// CheckUpdate returns a Refusal for an update that mostly crashes slapd 2.5 at the end of its
// transaction: a modify DN with a new superior, which slapd has lost by then. The controls are those of the wire.
func CheckUpdate(op ldapwire.Op, controls []ldapwire.Control) error {
	rename, _ := op.(*ldapwire.ModifyDNRequest)
	if rename == nil || rename.NewSuperior == nil {
		return nil
	}
	if spec := ldapext.Find(controls, ldapext.OIDTxnSpec); spec == nil || !isSlapds(spec.Value) {
		return nil
	}
	return &Refusal{Server{name: "OpenLDAP 2.5"}, "can crash on a transaction in which an entry gets a newSuperior", transactions}
}

// A Pause spares OpenLDAP a crash, on one session. slapd 2.5 answers an update in a
// transaction before its thread has let go of it, and dies if the transaction or
// the connection ends at that moment. So the end waits a little. Other servers are
// not delayed.
type Pause struct {
	until atomic.Pointer[time.Time]
}

const slapdSettles = 10 * time.Millisecond

// After is called when a request with these controls has been answered.
func (p *Pause) After(controls []ldapwire.Control) {
	if spec := ldapext.Find(controls, ldapext.OIDTxnSpec); spec != nil && isSlapds(spec.Value) {
		p.until.Store(new(time.Now().Add(slapdSettles)))
	}
}

// Wait is called before a transaction, or its connection, is ended.
func (p *Pause) Wait() {
	if until := p.until.Load(); until != nil {
		time.Sleep(time.Until(*until))
	}
}
