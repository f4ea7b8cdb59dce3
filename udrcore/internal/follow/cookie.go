package follow

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A cookie says three things of a consumer's copy. It is spelt as an OpenLDAP CSN, since
// slapd keeps no other part of a cookie, and takes a new one only if it is greater.
//
//   - Its witness: a checkpoint that was made after all that the copy holds. A store that has
//     been put back, even from a copy of its files, lacks the witness if it lacks any of that.
//   - Its position: how many changes before the witness the consumer is to go on from.
//   - A digest of all else that the copy depends on.
//
// The milliseconds of the CSN's time name the witness. Its microseconds have a step and a byte
// of the digest. Its two counters have the rest of the digest, XORed with the position.
type cookie struct {
	time     time.Time // zero if the consumer has no CSN
	counters uint64
	// rid, such as "rid=001,", is set if the consumer is slapd, which alone sends one.
	rid string
}

// A step orders the CSNs that have one witness.
type step int

const (
	beforeEntries step = iota
	ofEntries
	afterEntries
)

// maxBehind bounds a position. Under another digest the counters give a random one, which
// then passes for a real one less than once in 2^28 times, with the byte in the time.
const maxBehind = 1 << 28

type digest struct {
	counters uint64
	check    byte
}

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
		c.time, _ = time.Parse(historyentry.TimeLayout, parts[1])    // a time that is none stays zero
		c.counters, _ = strconv.ParseUint(parts[2]+parts[3], 16, 64) // the pattern has checked the digits
	}
	return c
}

func (c cookie) String() string { return c.rid + "csn=" + c.csn() }

func (c cookie) csn() string {
	return fmt.Sprintf("%s#%06x#000#%06x", c.time.UTC().Format(historyentry.TimeLayout), c.counters>>24, c.counters&0xffffff)
}

func (c cookie) witness() time.Time { return c.time.Truncate(time.Millisecond) }

// behind returns the position, unless the cookie is void or has another digest.
func (c cookie) behind(d digest) (changes int64, fits bool) {
	changes = int64(c.counters ^ d.counters)
	return changes, changes < maxBehind && byte(c.time.Sub(c.witness()).Microseconds()) == d.check
}

// An issuer makes the cookies that have one witness.
type issuer struct {
	witness store.Checkpoint
	digest  digest
	rid     string
	// early means that the clock has been set back. The witness's time is then made up, so
	// that the cookies still rise, and they are all void.
	early bool
}

// issuerAfter returns one whose cookies are all greater than last.
func issuerAfter(last cookie, witness store.Checkpoint, d digest) issuer {
	i := issuer{witness: witness, digest: d, rid: last.rid, early: !witness.Time.After(last.witness())}
	if i.early {
		i.witness.Time = last.witness().Add(time.Millisecond)
	}
	return i
}

// void returns a cookie that leads to a full refresh.
func (i issuer) void(s step) cookie {
	return cookie{time: i.witness.Time.Add(time.Duration(s) << 8 * time.Microsecond), rid: i.rid}
}

// at returns the cookie of a consumer that has been told of every change up to an ID.
func (i issuer) at(s step, through int64) cookie {
	c, behind := i.void(s), i.witness.Through-through
	if !i.early && behind >= 0 && behind < maxBehind {
		c.time, c.counters = c.time.Add(time.Duration(i.digest.check)*time.Microsecond), i.digest.counters^uint64(behind)
	}
	return c
}

// digestOf covers the parameters that RFC 4533 §3.5 says control the content.
func digestOf(request *ldapwire.SearchRequest, basis []any, since time.Time) (digest, error) {
	attributes := strings.ToLower(strings.Join(request.Attributes, " "))
	text, err := json.Marshal([]any{basis, since, request.Scope, ldapwire.AppendFilter(nil, request.Filter), attributes, request.TypesOnly})
	sum := sha256.Sum256(text)
	const neverVoid = 1 << 47
	return digest{binary.BigEndian.Uint64(sum[:])>>16 | neverVoid, sum[8]}, err
}
