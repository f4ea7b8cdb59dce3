// Package activity records LDAP operations as metrics and in the access log, in
// the same words for the gateway and the core. It never records a value.
package activity
