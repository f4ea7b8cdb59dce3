// Package backup copies all that a store holds to a stream, and from a stream
// into an empty store of any kind. It needs no schema: entries, index postings,
// subscriptions and notifications pass as they are stored.
//
// docs/reference/formats.md describes the format. Every later version must read it.
package backup
