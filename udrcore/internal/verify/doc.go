// Package verify looks for contradictions within one state of a store: between
// entries and their names, parents, schema and subscribers, between entries and
// indexes, and among subscriptions and notifications. Its memory does not grow
// with the number of entries.
package verify
