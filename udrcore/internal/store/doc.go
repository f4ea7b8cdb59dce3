// Package store is what the directory asks of a database: entries under
// ordered keys, index terms that lead to them, subscriptions, an outbox of
// notifications, and serializable commits that span them all.
//
// A store knows no LDAP. It does not check that a parent exists or that a value
// is unique: the directory reads what it must inside [Store.Update], and
// serializability makes those checks hold, across processes too.
//
// A key is the normalised DN of an entry, root first, made so that the keys of
// a subtree are exactly those that start with the key of its top. Keys and
// terms are arbitrary bytes, and their order is that of the bytes.
package store
