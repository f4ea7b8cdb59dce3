package pool

import (
	"fmt"
	"time"
)

// firstProbeWait bounds how long Ready waits for the first probes.
const firstProbeWait = time.Second

// Stats is a Pool's state at one moment.
type Stats struct {
	Sessions   int // open or opening
	InUse      int // those with a caller, pinned ones included
	Pinned     int
	Waiters    int // callers that wait for a session
	Identities int
	Upstreams  []UpstreamStats // in order of preference
	// Exclusive has, by bind name in lower case, the sessions that are pinned or
	// that a long operation has to itself. MaxExclusive is the most for one name.
	Exclusive    map[string]int
	MaxExclusive int
}

// UpstreamStats is the state of one upstream.
type UpstreamStats struct {
	URL      string
	Up       bool  // it answered the latest probe
	Err      error // why it did not; nil before the first probe ends
	Sessions int
}

// Stats returns the pool's state.
func (p *Pool) Stats() Stats {
	p.mu.Lock()
	defer p.mu.Unlock()
	stats := Stats{Sessions: len(p.slots), Waiters: len(p.waiters), Identities: len(p.accounts)}
	stats.Exclusive, stats.MaxExclusive = p.long.Usage().Held, p.long.Limit()
	sessions := map[*upstream]int{}
	for s := range p.slots {
		if s.callers > 0 {
			stats.InUse++
		}
		if s.lease == pinned {
			stats.Pinned++
		}
		if s.conn != nil {
			sessions[s.conn.upstream]++
		}
	}
	for _, u := range p.upstreams {
		state := u.health.state()
		stats.Upstreams = append(stats.Upstreams, UpstreamStats{URL: u.url, Up: state.up(), Err: state.err, Sessions: sessions[u]})
	}
	return stats
}

// Ready returns nil if some upstream answered its latest probe. Just after New,
// it waits up to a second for the first probes.
func (p *Pool) Ready() error {
	pause(p.life, firstProbeWait, p.readinessKnown)
	if p.life.Err() != nil {
		return poolClosed()
	}
	err, _ := p.upstreams.readiness()
	return err.orNil()
}

// readiness is nil if an upstream is up. known is false if that may change when
// a first probe ends.
func (all upstreams) readiness() (err *Error, known bool) {
	var failed failures
	known = true
	for _, u := range all {
		state := u.health.state()
		if state.up() {
			return nil, true
		}
		cause := state.err
		if cause == nil {
			cause, known = fmt.Errorf("%s: its first probe has no answer yet", u.url), false
		}
		failed = append(failed, &Error{Kind: Unreachable, Err: cause})
	}
	return failed.verdict(), known
}
