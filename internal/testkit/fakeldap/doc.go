// Package fakeldap is an LDAP server for tests that need a fault, or need to
// see what reached the wire. It holds no entries: a Handler decides what each
// request gets, and the Server records them all.
package fakeldap
