package replica

import (
	"math/rand/v2"
	"testing"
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
