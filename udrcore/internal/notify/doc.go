// Package notify sends the Notify requests of TS 29.335 §6.7 from the store's
// outbox: at least once, and in order for each subscriber.
//
// Each destination has a courier, so none waits for another. While it holds the
// store's lease, a courier works in rounds: it reads the head of the queue, sends
// different subscribers' notifications side by side, and acknowledges them in one
// write. All that it keeps in memory is when to try again, so any process can take
// over at any moment.
package notify
