// Package gateway is the protocol converter of 3GPP TS 29.335 Annex C, as an
// http.Handler. It runs DSML v2 requests in SOAP over pooled LDAP sessions,
// under the caller's own identity, and passes Subscribe and Notify through
// unchanged.
//
// This package has the settings and the routes. A route takes each request
// through the parts in internal, each of which owns its state and knows nothing
// of the Gateway.
package gateway
