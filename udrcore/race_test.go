package udrcore_test

import (
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/udgate/udgate/ldapwire"
)

const writers = 32

// race runs fn for each writer at once, each on a session of its own.
func race(s *server, fn func(i int, c *client)) {
	clients := make([]*client, writers)
	for i := range clients {
		clients[i] = s.admin()
	}
	var running sync.WaitGroup
	for i, c := range clients {
		running.Go(func() { fn(i, c) })
	}
	running.Wait()
}

func TestGuardedCounterLosesNoUpdate(t *testing.T) {
	const each = 5
	s := demo(t)
	race(s, func(_ int, c *client) {
		for done := 0; done < each; {
			old := c.values(auth1, "sqn")[0]
			n, _ := strconv.Atoi(old)
			switch r := c.do(replace(auth1, "sqn", strconv.Itoa(n+1)), asserting("(sqn="+old+")")); r.Code {
			case ldapwire.Success:
				done++
			case ldapwire.AssertionFailed:
			default:
				t.Errorf("got %v (%s)", r.Code, r.Diagnostic)
				return
			}
		}
	})
	equal(t, "sqn", s.admin().values(auth1, "sqn"), []string{strconv.Itoa(32 + writers*each)})
}

func TestUniqueValueIsWonOnce(t *testing.T) {
	const values = 10
	s := demo(t)
	var wins [values]atomic.Int32
	race(s, func(i int, c *client) {
		for v := range values {
			switch r := c.do(addSubscriber(fmt.Sprintf("0010199%02d%02d", i, v), fmt.Sprint("msisdn: 99", v))); r.Code {
			case ldapwire.Success:
				wins[v].Add(1)
			case ldapwire.ConstraintViolation:
			default:
				t.Errorf("got %v (%s)", r.Code, r.Diagnostic)
			}
		}
	})
	for v := range values {
		equal(t, "winners", wins[v].Load(), 1)
	}
	equal(t, "entries", len(s.admin().ok(search(subscribers, "(msisdn=99*)")).Entries), values)
}

func TestNoReaderSeesHalfATransaction(t *testing.T) {
	s := demo(t)
	s.admin().ok(replace(eps1, "qci", "32"))
	race(s, func(i int, c *client) {
		for n := range 15 {
			value := strconv.Itoa(i*100 + n)
			equal(t, "outcome", c.transact(replace(auth1, "sqn", value), replace(eps1, "qci", value)).Code, ldapwire.Success)
			both := c.ok(search(subscriber1, "(|(sqn=*)(qci=*))")).Entries
			equal(t, "qci beside sqn", valuesOf(both[1], "qci"), valuesOf(both[0], "sqn"))
		}
	})
}
