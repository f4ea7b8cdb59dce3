// Package relay passes a Subscribe or a Notify on, and its answer back, byte for
// byte (TS 29.335 Annex C).
package relay
