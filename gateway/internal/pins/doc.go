// Package pins chooses the LDAP session for each operation. Most may use any of
// their caller's. One that has state on a connection, such as a page of a search,
// a list view or an update in a transaction, goes to the pin that keeps that connection
// between HTTP requests.
//
// A pin's life belongs to its pool.Session, which says when it has ended. This
// package gives the session a name, and asks for its end.
package pins
