// Package pool runs LDAP operations under each caller's own identity, over
// sessions that it shares, bounds, checks and replaces.
//
// Operations with a short answer share a few sessions, on which the writes of
// concurrent callers are coalesced. A search that can be large has a session to
// itself, and streams with back-pressure. A read that has delivered nothing is
// retried once, and a write that may have been sent never is: [Error.Sent] says
// when an outcome is unknown.
//
// Three parts stand on conn, which is one LDAP session: upstreams chooses a
// server, health watches one, and Pool lends sessions within its limits.
package pool
