package pins

import "context"

// BeginSession puts the route on a new pin, which outlasts the batch. Like
// JoinSession, it is paired with Leave.
func (r *Route) BeginSession(ctx context.Context) (err error) {
	r.session, err = r.table.open(ctx, forSession, r.caller)
	return err
}

// JoinSession puts the route on the pin of a session that has begun.
func (r *Route) JoinSession(id string) (err error) {
	r.session, err = r.table.find(id, forSession, r.caller)
	return err
}

// SessionID names the route's session, and is empty if it is in none.
func (r *Route) SessionID() string {
	if r.session == nil {
		return ""
	}
	return r.session.id
}

// SessionLost reports whether the route has been in a session that has ended.
func (r *Route) SessionLost() bool {
	return r.session != nil && !r.table.lasts(r.session)
}

// EndSession ends the route's session, and whatever state is on it.
func (r *Route) EndSession() {
	r.table.end(r.session, !r.session.paged.Load())
}

// Leave lets the route's session, if it has one, fall idle.
func (r *Route) Leave() {
	if r.session != nil {
		r.table.put(r.session)
	}
}

// OnOneSession calls transact with a route whose operations all go to one LDAP
// session: r's own, or else one that lasts for the call. transact reports whether
// it has left no transaction open. Otherwise the session is closed, which aborts it.
func (r *Route) OnOneSession(ctx context.Context, transact func(*Route) (clean bool)) (err error) {
	one := *r
	if r.session == nil {
		if one.session, err = r.table.open(ctx, forAtomic, r.caller); err != nil {
			return err
		}
		defer one.Leave()
	}
	clean := false
	defer func() {
		if r.session == nil || !clean {
			r.table.end(one.session, clean)
		}
	}()
	clean = transact(&one)
	return nil
}
