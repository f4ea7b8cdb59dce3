// Package ldif reads and writes LDIF (RFC 2849) one record at a time, as
// ldapwire requests.
//
// The reader takes what slapcat, ldapsearch and Windows editors write. It
// reports a bad record with its line and goes on, never fetches a URL, and
// never guesses at a text encoding.
//
// go-ldap/ldif serves as the independent check in the tests, but cannot do this
// job: it refuses modrdn, increment and empty values, loses the order of
// attributes, stops at the first bad record, has no size limit, and reads any
// local file that a ":<" line names.
package ldif
