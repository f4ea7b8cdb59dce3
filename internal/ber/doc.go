// Package ber reads and writes the part of ASN.1's Basic Encoding Rules that
// LDAP uses (RFC 4511 §5.1): one-byte tags, definite lengths, and primitive
// strings. It builds no tree: callers walk the bytes as their grammar says.
package ber

// The universal tags of LDAP.
const (
	Boolean     byte = 0x01
	Integer     byte = 0x02
	OctetString byte = 0x04
	Enumerated  byte = 0x0a
	Sequence    byte = 0x30
	Set         byte = 0x31
)

// The class and form bits of a tag. Add a tag number to them.
const (
	Constructed byte = 0x20
	Application byte = 0x40
	Context     byte = 0x80
)
