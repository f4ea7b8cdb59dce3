// Package sealing keeps the clear values of sensitive attributes off Ud (TS 29.335
// §8). A Sealer encrypts what a request stores, and refuses one that would expose a
// value. An Opener decrypts results for a caller that may read them.
package sealing
