package follow

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/ldapwire"
)

// A cookie names a checkpoint by its time, and has a digest of all else that the
// consumer's copy depends on. It is spelt as an OpenLDAP CSN, since slapd keeps no other
// part of a cookie, and takes a new one only if it is greater.
type cookie struct {
	time   time.Time // zero if the consumer has no CSN
	digest digest
	// rid, such as "rid=001,", is set if the consumer is slapd, which alone sends one.
	rid string
}

// A digest fills the two counters of a CSN. The zero value fits no content.
type digest [6]byte

var (
	ridPattern = regexp.MustCompile(`^rid=\d{1,3}`)
	// slapd may have the CSNs of other servers too. That of udgate has the server ID 000.
	csnPattern = regexp.MustCompile(`(?i)(\d{14}\.\d{6}Z)#([0-9a-f]{6})#000#([0-9a-f]{6})`)
)

// parseCookie takes any text. One that is not udgate's leads to a full refresh (RFC 4533 §3.1).
func parseCookie(text string) (c cookie) {
	if rid := ridPattern.FindString(text); rid != "" {
		c.rid = rid + ","
	}
	if parts := csnPattern.FindStringSubmatch(text); parts != nil {
		c.time, _ = time.Parse(historyentry.TimeLayout, parts[1]) // a time that is none stays zero
		_, _ = hex.Decode(c.digest[:], []byte(parts[2]+parts[3])) // the pattern has checked the digits
	}
	return c
}

func (c cookie) String() string { return c.rid + "csn=" + c.csn() }

func (c cookie) csn() string {
	return fmt.Sprintf("%s#%x#000#%x", c.time.UTC().Format(historyentry.TimeLayout), c.digest[:3], c.digest[3:])
}

// followedBy returns the next cookie of the same consumer. If the clock has been set back,
// its time is none of a checkpoint, so the consumer's next refresh is a full one.
func (c cookie) followedBy(checkpoint time.Time, d digest) cookie {
	if !checkpoint.After(c.time) {
		checkpoint, d = c.time.Add(time.Microsecond), digest{}
	}
	return cookie{checkpoint, d, c.rid}
}

// digestOf covers the parameters that RFC 4533 §3.5 says control the content.
func digestOf(request *ldapwire.SearchRequest, basis []any, since time.Time) (d digest, err error) {
	text, err := json.Marshal([]any{basis, since, request.Scope, ldapwire.AppendFilter(nil, request.Filter), strings.ToLower(strings.Join(request.Attributes, " ")), request.TypesOnly})
	sum := sha256.Sum256(text)
	copy(d[:], sum[:])
	d[0] |= 1
	return d, err
}
