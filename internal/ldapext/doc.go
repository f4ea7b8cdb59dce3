// Package ldapext names the LDAP controls and extended operations that udgate
// gives a meaning to, and reads and writes their values. Package ldapwire
// carries them as opaque bytes.
package ldapext
