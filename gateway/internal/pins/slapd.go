package pins

import (
	"sync/atomic"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/pool"
)

// A slapdPause spares OpenLDAP a crash. slapd 2.5 answers an update in a
// transaction before its thread has let go of it, and dies if the transaction or
// the connection ends at that moment. So the end waits a little. slapd is known
// by its empty transaction identifier; other servers are not delayed.
type slapdPause struct {
	until atomic.Pointer[time.Time]
}

const slapdSettles = 10 * time.Millisecond

func (s *slapdPause) before(request pool.Request) {
	if isExtended(request.Op, ldapext.OIDTxnEnd) {
		s.wait()
	}
}

func (s *slapdPause) after(request pool.Request) {
	if spec := ldapext.Find(request.Controls, ldapext.OIDTxnSpec); spec != nil && len(spec.Value) == 0 {
		s.until.Store(new(time.Now().Add(slapdSettles)))
	}
}

func (s *slapdPause) wait() {
	if until := s.until.Load(); until != nil {
		time.Sleep(time.Until(*until))
	}
}
