// Package ldapserver speaks LDAP over connections, and leaves what a request
// means to package directory.
//
// Each connection has one goroutine that reads. It deals at once with what must
// keep its order: Bind, StartTLS, Abandon, and the requests that build a
// transaction. Everything else runs beside it, on the session's workers, whose
// responses share the writes of one outbox.
package ldapserver
