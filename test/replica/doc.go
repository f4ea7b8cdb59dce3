// Package replica tests that real consumers of LDAP synchronisation, slapd and
// python-ldap's, end with exactly what their front end may read.
package replica
