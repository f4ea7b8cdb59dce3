// Package directory holds the rules of each LDAP operation: what it checks, in
// which order, and what it reads from the store or writes to it. Where the RFCs
// leave a choice, it answers as OpenLDAP's slapd does.
//
// It keeps no state of its own, so any number of directories may share a store.
// Two places carry the weight. Everything that a client learns about an entry
// passes through reading.show, which applies its view; and every change passes
// through commit.write, which keeps the indexes and records it.
package directory
