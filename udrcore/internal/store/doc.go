// Package store is what the directory asks of a database: entries under
// ordered keys, index terms that lead to them, subscriptions, an outbox of
// notifications, a history of changes, and commits that span them all.
//
// A store knows no LDAP. It does not check that a parent exists: the directory
// reads what it must inside [Store.Update], and the store commits only if all of
// that is still true, across processes too.
//
// A key is the normalised DN of an entry, root first, with a comma after each RDN
// and nowhere else. So the keys of a subtree are exactly those that start with the
// key of its top. Keys and terms are otherwise arbitrary bytes, and their order is
// that of the bytes.
package store
