// Package dsml converts between OASIS DSML v2 and LDAP messages. It does no I/O.
//
// [Decode] turns a request into a [Batch] of LDAP operations, byte for byte. It
// checks the whole document against the DSML grammar before it returns any of
// them. It takes four things that the OASIS schema does not, since real clients
// send them: the namespace spelt "DSML:2.0:core", no namespace at all, the
// modification "increment", and "*" and "+" in a search's list of attributes.
//
// A [Response] turns the LDAP messages that answer one request into DSML that
// passes the OASIS schema, piece by piece, so that a search can stream.
package dsml
