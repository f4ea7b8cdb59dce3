package pool

import "time"

// upkeep applies the time limits until the pool closes.
func (p *Pool) upkeep() {
	c := &p.config
	shortest := min(c.IdleTimeout, c.MaxAge, c.Heartbeat, c.Recheck)
	ticker := time.NewTicker(min(max(shortest/4, 5*time.Millisecond), time.Second))
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			p.sweep()
		case <-p.life.Done():
			return
		}
	}
}

func (p *Pool) sweep() {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	for s := range p.slots {
		if s.conn != nil {
			p.sweepSlot(s, now)
		}
	}
	for _, a := range p.accounts {
		switch {
		case p.trusted(a, now):
		case len(a.slots) == 0 && a.waiters == 0 && p.checks[a.id] == nil:
			p.dismiss(a, nil)
		case a.long > 0 && now.Sub(a.checked) >= p.config.Recheck:
			// A pin or a long search asks for nothing more, yet must end if
			// its password is revoked.
			p.startCheck(a.id)
		}
	}
	p.dispatch()
}

func (p *Pool) sweepSlot(s *slot, now time.Time) {
	// A pin is retired like any other session, which takes effect on its release.
	unused := s.idle() && now.Sub(s.used) >= p.config.IdleTimeout && !s.account.onGrace
	if now.Sub(s.born) >= p.config.MaxAge || unused || p.upstreams.outranked(s.conn.upstream, s.born) {
		p.retire(s)
	}
	if s.state == removed || s.heard.IsZero() {
		return
	}
	if s.conn.hasSpoken() {
		s.heard = now
	}
	if now.Sub(s.heard) >= p.config.Heartbeat {
		s.heard = time.Time{}
		p.running.Go(func() { p.heartbeat(s) })
	}
}

// heartbeat keeps a quiet session from the idle timers of servers and firewalls,
// and finds a dead one. Use is no sign of life: callers may all give up before
// their operations time out.
func (p *Pool) heartbeat(s *slot) {
	_, err := s.conn.do(p.life, Request{Op: probe}, false, &progress{})
	p.mu.Lock()
	defer p.mu.Unlock()
	s.heard = time.Now()
	if err == nil || err.Kind != Timeout {
		return
	}
	if s.conn.quiet() {
		s.conn.fail(failure(Lost, "a heartbeat got no answer within pool.response_timeout (%v)", p.config.ResponseTimeout))
	} else {
		p.retire(s) // the operations that are running have their own time
		p.dispatch()
	}
}

// hasSpoken reports whether the server has sent anything since the last call.
func (c *conn) hasSpoken() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	spoke := c.spoke
	c.spoke = false
	return spoke
}

// quiet reports whether the session has no operation that would time out by itself.
func (c *conn) quiet() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, call := range c.calls {
		if call.limit != forever || c.paused {
			return false
		}
	}
	return true
}

// healthChanged moves traffic off an upstream that went down, or back to one that came up.
func (p *Pool) healthChanged() {
	p.sweep()
	if _, known := p.upstreams.readiness(); known {
		p.announceReadiness.Do(func() { close(p.readinessKnown) })
	}
}
