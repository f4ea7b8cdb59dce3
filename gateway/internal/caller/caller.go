package caller

import (
	"crypto/subtle"
	"strings"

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

// KeyOf folds the spellings of one bind name: case, and spaces around a DN's
// separators.
func KeyOf(name string) Key {
	name = strings.ToLower(name)
	if strings.Contains(name, " ") {
		name = spacedSeparators.Replace(strings.Join(strings.Fields(name), " "))
	}
	return Key(name)
}

var spacedSeparators = strings.NewReplacer(`\,`, `\,`, `\=`, `\=`, " , ", ",", ", ", ",", " ,", ",", " = ", "=", "= ", "=", " =", "=")
