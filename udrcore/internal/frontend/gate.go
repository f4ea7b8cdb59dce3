package frontend

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
)

// Gate admits front ends. It is safe for concurrent use.
type Gate struct {
	roster   atomic.Pointer[Roster]
	throttle *throttle
	log      *zap.Logger
}

// NewGate returns a gate that admits the front ends of roster.
func NewGate(roster *Roster, log *zap.Logger) *Gate {
	g := &Gate{throttle: newThrottle(), log: log}
	g.Replace(roster)
	return g
}

// Replace changes the front ends and their access rules in one step.
func (g *Gate) Replace(roster *Roster) { g.roster.Store(roster) }

// Roster returns the front ends of this moment.
func (g *Gate) Roster() *Roster { return g.roster.Load() }

// Bind checks a simple Bind (RFC 4513 §5.1.2 and §5.1.3). Its refusal is the
// same for an unknown name as for a wrong password or network.
func (g *Gate) Bind(ctx context.Context, name, secret string, from netip.Addr) (*Identity, error) {
	roster := g.Roster()
	key := roster.keyOf(name)
	if delay := g.throttle.delay(key, from, time.Now()); delay > 0 {
		select {
		case <-time.After(delay):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	logged := "(unknown)" // an unknown name may be a password in the wrong field
	for _, identity := range roster.byKey[key] {
		logged = identity.ID
		ok, err := identity.member.admits(ctx, secret, from)
		if err != nil {
			return nil, err
		}
		if ok {
			return identity, nil
		}
	}
	g.throttle.fail(key, from, time.Now())
	g.log.Warn("bind refused", zap.String("front_end", logged), zap.Stringer("from", from))
	if secret == "" {
		return nil, result.Errorf(ldapwire.UnwillingToPerform, "this name may not bind without a password from this address")
	}
	return nil, result.Errorf(ldapwire.InvalidCredentials, "the name or the password is wrong")
}

// Proxy returns the identity that caller asks to act for, given as an authzId
// (RFC 4370 §3). The empty one is anonymous, and gives nil.
func (r *Roster) Proxy(caller *Identity, authzID string) (*Identity, error) {
	if caller != nil && authzID == "" {
		return nil, nil
	}
	form, name, _ := strings.Cut(authzID, ":")
	if caller != nil && (strings.EqualFold(form, "dn") || strings.EqualFold(form, "u")) {
		if target := r.Find(name); target != nil && r.mayActFor(caller, target) {
			return target, nil
		}
	}
	return nil, result.Errorf(ldapwire.AuthorizationDenied, "this front end may not act for that identity: see proxy_for")
}

func (r *Roster) mayActFor(caller, target *Identity) bool {
	return caller.key == r.admin.key || caller.key == target.key ||
		slices.ContainsFunc(caller.member.proxyFor, func(name string) bool {
			return name == "*" && target != r.admin || r.Find(name) == target
		})
}
