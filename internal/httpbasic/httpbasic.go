// Package httpbasic reads HTTP Basic credentials that are not in UTF-8. Many
// clients send Latin-1, whatever charset the challenge names (RFC 7617 B.2).
package httpbasic

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"slices"
	"sync"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/udgate/udgate/internal/bindname"
)

// A reading is one way to take the bytes of a password.
type reading int

const (
	asLatin1 reading = iota // converted to UTF-8
	asSent                  // for a password that is stored as those very bytes
)

// readings returns r once for each way to read its credentials, by reading. There is
// only one if they are valid UTF-8, which Latin-1 text with accents hardly ever is,
// or if the name is not, since a name is text.
func readings(r *http.Request) []*http.Request {
	name, password, _ := r.BasicAuth()
	if utf8.ValidString(name) && utf8.ValidString(password) {
		return []*http.Request{r}
	}
	converted := r.Clone(r.Context())
	converted.SetBasicAuth(fromLatin1(name), fromLatin1(password))
	if !utf8.ValidString(name) {
		return []*http.Request{converted}
	}
	return []*http.Request{asLatin1: converted, asSent: r}
}

func fromLatin1(text string) string {
	converted, _ := charmap.ISO8859_1.NewDecoder().String(text) // every byte is a character
	return converted
}

// Has reports whether any reading of r's credentials is this name and password.
func Has(r *http.Request, name, password string) bool {
	wanted := sha256.Sum256([]byte(password))
	return slices.ContainsFunc(readings(r), func(r *http.Request) bool {
		givenName, givenPassword, ok := r.BasicAuth()
		given := sha256.Sum256([]byte(givenPassword))
		return subtle.ConstantTimeCompare(given[:], wanted[:]) == 1 && ok && givenName == name
	})
}

// mostRemembered bounds the credentials that a Checker remembers.
const mostRemembered = 4096

// A Checker is for a check whose failures count, as a Bind's do toward a lockout.
// It remembers the credentials that were accepted as sent, and tries that reading of
// them first. The other is still tried, since what is stored can change at any time.
// The zero value is ready, and it is safe for concurrent use.
type Checker struct {
	mu             sync.Mutex
	acceptedAsSent map[credentialsHash]bool
}

// A credentialsHash stands for a name and a password, which may be long.
type credentialsHash [sha256.Size]byte

// A Verdict is the outcome of a check.
type Verdict int

// Only after Refused is another reading tried.
const (
	Accepted Verdict = iota
	Refused
	Undecided
)

// Check calls check with r, or with a copy whose credentials are in UTF-8, and
// perhaps then with the other. The last call's outcome is the one that counts.
func (c *Checker) Check(r *http.Request, check func(*http.Request) Verdict) {
	all := readings(r)
	if len(all) == 1 {
		check(all[0])
		return
	}
	name, password, _ := r.BasicAuth()
	credentials := sha256.Sum256([]byte(bindname.Fold(name) + ":" + password))
	for _, next := range c.order(credentials) {
		verdict := check(all[next])
		if verdict == Accepted {
			c.remember(credentials, next)
		}
		if verdict != Refused {
			return
		}
	}
}

func (c *Checker) order(credentials credentialsHash) []reading {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.acceptedAsSent[credentials] {
		return []reading{asSent, asLatin1}
	}
	return []reading{asLatin1, asSent}
}

func (c *Checker) remember(credentials credentialsHash, accepted reading) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if accepted != asSent {
		delete(c.acceptedAsSent, credentials)
		return
	}
	if c.acceptedAsSent == nil || !c.acceptedAsSent[credentials] && len(c.acceptedAsSent) == mostRemembered {
		c.acceptedAsSent = map[credentialsHash]bool{}
	}
	c.acceptedAsSent[credentials] = true
}
