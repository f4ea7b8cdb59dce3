package caller

import (
	"crypto/subtle"
	"strings"

	"github.com/udgate/udgate/internal/bindname"
	"github.com/udgate/udgate/pool"
)

// A Caller is the party behind a request.
type Caller struct {
	// Identity is the LDAP Bind that its operations run under.
	Identity pool.Identity
	// Key is the same for all of the caller's requests, however they spell its
	// name. Shares, abandon and decryption go by it.
	Key Key
}

// A Key names a caller.
type Key string

// Clone returns a copy that can be kept. The strings of a Caller may be cut from
// a large request body, which they would keep in memory.
func (c Caller) Clone() Caller {
	return Caller{
		Identity: pool.Identity{Name: strings.Clone(c.Identity.Name), Password: strings.Clone(c.Identity.Password)},
		Key:      c.Key.clone(),
	}
}

func (k Key) clone() Key {
	return Key(strings.Clone(string(k)))
}

// Is reports whether both callers gave the same name and password.
func (c Caller) Is(other Caller) bool {
	return c.Identity.Name == other.Identity.Name &&
		subtle.ConstantTimeCompare([]byte(c.Identity.Password), []byte(other.Identity.Password)) == 1
}

// KeyOf returns the key of a bind name, however it is spelt.
func KeyOf(name string) Key {
	return Key(bindname.Fold(name))
}

// NotifyKey is charged for the Notify messages on their way to one front end, so
// that a front end that is slow to take them holds up no other's.
func NotifyKey(frontEnd string) Key {
	return Key("NOTIFY " + frontEnd) // no bind name's key has capitals
}
