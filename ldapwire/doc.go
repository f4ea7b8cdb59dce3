// Package ldapwire holds the LDAP messages of RFC 4511 and their BER form, for
// clients and servers alike.
//
// It gives no meaning to what it carries. DNs, attribute descriptions and
// values are strings of arbitrary bytes, controls are opaque, and enumerations
// keep values that the RFC does not name. Where the protocol tells an absent
// value from an empty one, the field is a []byte and nil means absent.
//
// The strings of a decoded message share one allocation. Clone one that is to
// outlive the rest.
package ldapwire
