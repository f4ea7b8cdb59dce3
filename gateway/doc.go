// Package gateway is the protocol converter of 3GPP TS 29.335 Annex C, as an
// http.Handler. It runs DSML v2 requests in SOAP over pooled LDAP sessions,
// under the caller's own identity, and passes Subscribe and Notify through
// unchanged.
//
// A request is read whole and checked (exchange.go), its caller is identified
// (credentials.go), and its batch is run (batch.go) one operation (operation.go)
// after another or in parallel, into a reply (reply.go) that is held until its
// HTTP status is known.
package gateway
