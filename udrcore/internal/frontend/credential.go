package frontend

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/udgate/udgate/internal/password"
)

// newMember checks how a front end proves itself. Its errors start with the key
// at fault.
func newMember(fe FrontEnd) (*member, error) {
	m := &member{id: fe.ID, unauthenticated: fe.Unauthenticated, proxyFor: fe.ProxyFor}
	for _, text := range fe.Networks {
		network, err := netip.ParsePrefix(text)
		if err != nil {
			return nil, fmt.Errorf("networks: %q is not a network such as 192.0.2.0/24", text)
		}
		m.networks = append(m.networks, network)
	}
	switch {
	case fe.Unauthenticated && len(m.networks) == 0:
		return nil, errors.New("networks: list those from which this front end may bind with no password")
	case fe.Password != "" && fe.PasswordHash != "":
		return nil, errors.New("password_hash: give either a password or its hash")
	case fe.Password != "":
		m.credential = &credential{salt: rand.Text()}
		m.credential.known.Store(m.credential.digest(fe.Password))
	case fe.PasswordHash != "":
		hash, err := password.Parse(fe.PasswordHash)
		if err != nil {
			return nil, fmt.Errorf("password_hash: %w", err)
		}
		m.credential = &credential{salt: rand.Text(), hash: hash}
	case !fe.Unauthenticated:
		return nil, errors.New("password: give a password, password_file or password_hash, or set unauthenticated")
	}
	return m, nil
}

// admits reports whether the member may bind with this password from there.
func (m *member) admits(ctx context.Context, secret string, from netip.Addr) (bool, error) {
	from = from.Unmap().WithZone("")
	switch {
	case len(m.networks) > 0 && !slices.ContainsFunc(m.networks, func(n netip.Prefix) bool { return n.Contains(from) }):
		return false, nil
	case secret == "":
		return m.unauthenticated, nil
	case m.credential == nil:
		return false, nil
	}
	return m.credential.matches(ctx, secret)
}

// credential checks a password. Once the right one has passed the slow hash, a
// quick digest stands in for it, so a pool that opens many sessions pays once,
// and wrong guesses cannot make the real front end queue for the hash.
type credential struct {
	hash  password.Hash
	salt  string
	known atomic.Pointer[[sha256.Size]byte]
}

func (c *credential) digest(secret string) *[sha256.Size]byte {
	sum := sha256.Sum256([]byte(c.salt + secret))
	return &sum
}

func (c *credential) matches(ctx context.Context, secret string) (bool, error) {
	digest := c.digest(secret)
	if known := c.known.Load(); known != nil {
		return subtle.ConstantTimeCompare(known[:], digest[:]) == 1, nil
	}
	ok, err := c.hash.Matches(ctx, secret)
	if ok {
		c.known.Store(digest)
	}
	return ok, err
}
