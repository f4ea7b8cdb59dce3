package pool

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// This file notices the requests that may change whether a password is accepted, so
// that the old one is not trusted for the rest of Recheck.

// These attributes hold a password, or lock an account. In Active Directory a caller
// may bind with a name that is not its entry's DN.
var (
	credentials = []string{
		"userPassword", "2.5.4.35", "authPassword", "1.3.6.1.4.1.4203.1.3.4",
		"pwdAccountLockedTime", "1.3.6.1.4.1.42.2.27.8.1.17", "nsAccountLock", "2.16.840.1.113730.3.1.610",
	}
	activeDirectoryCredentials = []string{"unicodePwd", "1.2.840.113556.1.4.90", "userAccountControl", "1.2.840.113556.1.4.8"}
)

// mostChanged bounds the names that a changedCredentials lists.
const mostChanged = 1000

// changedCredentials says whose credentials are in doubt. The zero value names nobody.
type changedCredentials struct {
	names      []entryKey
	plainNames bool // and every name that is no DN, such as user@example.com
	everyone   bool
}

func credentialsChangedBy(id Identity, r Request) (changed changedCredentials) {
	switch op := r.Op.(type) {
	case *ldapwire.DeleteRequest:
		changed.names = []entryKey{keyOf(op.DN)}
	case *ldapwire.ModifyDNRequest:
		changed.names = []entryKey{keyOf(op.DN)}
	case *ldapwire.ModifyRequest:
		for _, c := range op.Changes {
			name, _, _ := strings.Cut(c.Attribute.Type, ";")
			is := func(attribute string) bool { return strings.EqualFold(name, attribute) }
			if anyName := slices.ContainsFunc(activeDirectoryCredentials, is); anyName || slices.ContainsFunc(credentials, is) {
				changed.add(passwordOf(op.DN, anyName))
			}
		}
	case *ldapwire.ExtendedRequest:
		if op.Name == ldapext.OIDPasswordModify {
			return passwordOf(passwordOwner(id, op, r.Controls), false)
		}
	}
	return changed
}

func passwordOf(name string, anyName bool) changedCredentials {
	key := keyOf(name)
	return changedCredentials{names: []entryKey{key}, plainNames: anyName, everyone: !key.isDN()}
}

// passwordOwner returns whose password a Password Modify sets (RFC 3062 §2).
func passwordOwner(id Identity, op *ldapwire.ExtendedRequest, controls []ldapwire.Control) string {
	if request, _ := ldapext.DecodePasswordModify(op.Value); request.User != "" {
		return request.User
	}
	if proxy := ldapext.Find(controls, ldapext.OIDProxiedAuthz); proxy != nil {
		return string(proxy.Value)
	}
	return id.Name
}

func (c *changedCredentials) add(other changedCredentials) {
	c.plainNames = c.plainNames || other.plainNames
	c.everyone = c.everyone || other.everyone || len(c.names) >= mostChanged
	if !c.everyone {
		c.names = append(c.names, other.names...)
	}
}

// covers includes the entries below a name, since a subtree can be deleted or moved whole.
func (c *changedCredentials) covers(name entryKey) bool {
	return c.everyone || slices.ContainsFunc(c.names, name.mayBeWithin) || c.plainNames && !name.isDN()
}

// tookEffect reports whether a request has succeeded, or may have.
func tookEffect(response ldapwire.Message, err *Error) bool {
	if err != nil {
		return err.Sent
	}
	result, answered := response.Op.(ldapwire.Response)
	return !answered || result.Outcome().Code == ldapwire.Success
}

// doubt makes the next Authenticate of those identities bind.
func (p *Pool) doubt(changed changedCredentials) {
	if changed.names == nil && !changed.everyone {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, a := range p.accounts {
		a.doubted = a.doubted || changed.covers(a.entry)
	}
	for _, c := range p.checks {
		c.stale = c.stale || changed.covers(c.entry)
	}
}

// noteCredentials is doubt for a Session, on which an update may wait for a commit.
func (s *Session) noteCredentials(id Identity, r Request, tookEffect bool) {
	var changed changedCredentials
	if tookEffect {
		changed = credentialsChangedBy(id, r)
	}
	extended, _ := r.Op.(*ldapwire.ExtendedRequest)
	s.pool.mu.Lock()
	switch {
	case ldapext.Find(r.Controls, ldapext.OIDTxnSpec) != nil:
		s.uncommitted.add(changed)
		changed = changedCredentials{}
	case extended != nil && extended.Name == ldapext.OIDTxnEnd:
		if end, err := ldapext.DecodeTxnEnd(extended.Value); tookEffect && (end.Commit || err != nil) {
			changed = s.uncommitted
		}
		if len(s.transactions) == 0 {
			s.uncommitted = changedCredentials{}
		}
	}
	s.pool.mu.Unlock()
	s.pool.doubt(changed)
}
