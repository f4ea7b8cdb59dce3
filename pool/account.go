package pool

import (
	"slices"
	"strings"
	"time"

	"github.com/udgate/udgate/internal/bindname"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// An account is an identity that a server has accepted, and its sessions.
type account struct {
	id      Identity
	caller  string // the same for every spelling of the name, and every password
	entry   entryKey
	slots   []*slot
	long    int // slots that one caller has to itself
	waiters int

	accepted time.Time // the latest successful Bind
	checked  time.Time // the start of the latest check, whatever came of it
	used     time.Time
	widened  time.Time // the latest attempt at a second shared session
	lost     time.Time // the latest loss of a session in use

	bindControls []ldapwire.Control // of the latest successful Bind
	// onGrace is set if that Bind used up a grace login. The account then makes do
	// with one session, as a direct client would, and is not checked while that lasts.
	onGrace bool
	// doubted is set if a request may have changed its credentials since they were checked.
	doubted bool
	// scout is the slot whose Bind those of other new slots wait for, or nil.
	scout *slot

	gone    bool   // it has left the pool
	refusal *Error // why, or nil if only to make room
}

// clone keeps an identity from pinning the request that its strings were cut from.
func (id Identity) clone() Identity {
	return Identity{Name: strings.Clone(id.Name), Password: strings.Clone(id.Password)}
}

// accept notes a successful Bind.
func (a *account) accept(bound *conn) {
	a.accepted, a.bindControls = time.Now(), bound.bindControls
	a.onGrace = ldapext.PasswordPolicyIn(bound.bindControls).GraceLogins != nil
}

// trusted reports whether the account's credentials need no check.
func (p *Pool) trusted(a *account, now time.Time) bool {
	return now.Sub(a.accepted) < p.config.Recheck || a.onGrace && len(a.slots) > 0 && now.Sub(a.accepted) < p.config.MaxAge
}

// sessionCap returns the most sessions that an account may have.
func (p *Pool) sessionCap(a *account) int {
	if a.onGrace {
		return 1
	}
	return p.config.MaxSessionsPerIdentity
}

// active reports whether a caller holds or awaits one of the account's sessions.
func (a *account) active() bool {
	return a.waiters > 0 || slices.ContainsFunc(a.slots, func(s *slot) bool { return s.callers > 0 })
}

// admit returns the account of an identity whose Bind succeeded. In a full table
// it takes the place of the one that has been idle longest.
func (p *Pool) admit(id Identity) (*account, *Error) {
	if a := p.accounts[id]; a != nil {
		return a, nil
	}
	if len(p.accounts) >= p.config.MaxIdentities {
		var oldest *account
		for _, a := range p.accounts {
			if !a.active() && (oldest == nil || a.used.Before(oldest.used)) {
				oldest = a
			}
		}
		if oldest == nil {
			return nil, failure(Busy, "all of pool.max_identities (%d) have operations running", p.config.MaxIdentities)
		}
		p.dismiss(oldest, nil)
	}
	a := &account{id: id, caller: bindname.Fold(id.Name), entry: keyOf(id.Name), used: time.Now()}
	p.accounts[id] = a
	return a, nil
}

// dismiss removes an account, ends its sessions and fails its waiters. refusal
// may be nil only if the account is not active.
func (p *Pool) dismiss(a *account, refusal *Error) {
	if a.gone {
		return
	}
	a.gone, a.refusal = true, refusal
	delete(p.accounts, a.id)

	reason := refusal
	if refusal != nil && refusal.Kind == BindRefused {
		// An operation that is running was not refused: its outcome is unknown.
		reason = failure(Lost, "its credentials are no longer accepted (%w)", refusal.Err)
		reason.Result = refusal.Result
	}
	for _, s := range slices.Clone(a.slots) {
		p.remove(s, reason)
	}
	p.waiters = slices.DeleteFunc(p.waiters, func(w *waiter) bool {
		if w.account == a {
			w.answer(nil, refusal)
		}
		return w.account == a
	})
}
