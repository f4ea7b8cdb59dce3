// Package servers has what the gateway knows of the makes of LDAP server: how to
// tell each from its root DSE, and where one does not do as it says. From that it
// decides whether a server can be trusted to act for a principal, or to roll a
// transaction back. docs/reference/servers.md says the same to operators.
package servers
