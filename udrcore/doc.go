// Package udrcore is a User Data Repository (3GPP TS 29.335): an LDAP server for
// subscriber data, with a schema, indexes, transactions, front ends with their
// own views of the data, and a store that acknowledges only what is on disk.
//
// [Open] a [Core], give it listeners with [Core.ServeLDAP], and end it with
// [Core.Shutdown]. The pages ldap.md, access.md and storage.md in docs/reference
// describe what its clients see.
package udrcore
