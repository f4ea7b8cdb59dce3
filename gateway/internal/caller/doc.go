// Package caller finds out who sent a request, and keeps each caller's share of
// the gateway.
package caller
