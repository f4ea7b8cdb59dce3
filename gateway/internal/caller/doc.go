// Package caller finds out who sent a request, and keeps each caller's share of
// the gateway. Whatever is bounded for one caller belongs in its Share.
package caller
