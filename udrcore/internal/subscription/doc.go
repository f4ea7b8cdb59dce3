// Package subscription keeps the subscriptions of TS 29.335 §6.6, and inside each
// commit turns the changes that they cover into events in the store's outbox.
//
// A subscription is stored under topics: the key of its DN and of all that the DN
// leads through, or else its object class. A commit asks for the topics of what it
// changed, so its cost does not depend on how many subscriptions there are.
// Subscriptions are not kept in memory, so any number of processes can share them.
//
// An operator can have the current state of entries queued in the same way: for a
// parked notification (resend.go), or for all that a subscription covers (refresh.go).
package subscription
