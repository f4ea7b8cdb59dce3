package replica

import (
	"math/rand/v2"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// Each fault comes with random writes, and the consumers must be exact after every one: a
// later full refresh would hide what an earlier fault had left wrong.
func TestConsumersEndWithWhatTheirFrontEndMayRead(t *testing.T) {
	onBothStores(t, func(t *testing.T, s *site) {
		random := rand.New(rand.NewPCG(*seed, 1))
		write := func(beside func()) { s.write(random, 120, beside) }
		write(nil)
		s.front.short.Store(true)
		consumers := s.startConsumers()
		restartConsumers := func() {
			for _, c := range consumers {
				c.restart()
			}
		}
		// Connections are cut in the middle of a refresh, and changes come in between.
		stutter := func() {
			s.front.short.Store(true)
			for range 3 {
				write(restartConsumers)
			}
			s.front.short.Store(false)
		}
		readable := "active"
		faults := []struct {
			name string
			make func()
		}{
			{"a first refresh that is cut off", stutter},
			{"writes", func() { write(nil) }},
			{"the kill of a core", func() {
				write(func() {
					c := s.cores[random.IntN(len(s.cores))]
					c.Kill()
					s.start(c)
				})
			}},
			{"an absence", func() {
				s.front.away(func() { write(nil) })
				stutter()
			}},
			{"a restore", func() {
				restore := s.backUp()
				write(nil)
				s.awaitCopies(t, "the writes that are to be lost", consumers)
				s.front.away(restore)
				stutter()
			}},
			{"a store that is made anew", func() {
				s.front.away(func() {
					s.killAll()
					s.newStore(len(s.cores) > 1)
					s.startAll()
				})
				write(nil)
			}},
			{"a reload with other rules", func() {
				readable = map[string]string{"active": "barred", "barred": "active"}[readable]
				s.configure("1h", readable)
				write(s.reload)
			}},
			{"an absence for longer than the history is kept", func() {
				s.front.away(func() {
					for _, keep := range []string{"1ms", "1h"} {
						write(nil)
						s.killAll()
						s.configure(keep, readable)
						s.startAll()
					}
				})
			}},
		}
		for range *rounds {
			for _, fault := range faults {
				fault.make()
				s.awaitCopies(t, fault.name, consumers)
			}
		}
	})
}

// slapd drops its stored cookie whenever its suffix entry is sent again, until the next one
// comes. One that is killed in between has a copy and no cookie.
func TestSlapdThatHasLostItsCookieIsNotTakenForEmpty(t *testing.T) {
	onBothStores(t, func(t *testing.T, s *site) {
		replica := s.startSlapd("mirror", "refreshAndPersist")
		s.awaitCopies(t, "the first refresh", []consumer{replica})
		s.front.away(func() {
			conn, err := bound(s.cores[0].ldap, "admin", testenv.AdminPassword)
			testenv.Must(t, err)
			defer conn.Close()
			const first, second = "msisdn=15550100001,ou=identities,dc=udr", "msisdn=15550100002,ou=identities,dc=udr"
			testenv.Must(t, conn.Del(ldap.NewDelRequest(first, nil)))
			w := &writer{conn: conn}
			testenv.Must(t, w.rename(second, first))
			testenv.Must(t, w.replace(first, "aliasedObjectName", "imsi=001010000000003,ou=subscribers,dc=udr"))
			replica.loseCookie()
		})
		s.awaitCopies(t, "an entry has taken another's name", []consumer{replica})
	})
}
