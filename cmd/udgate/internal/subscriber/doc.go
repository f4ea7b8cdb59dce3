// Package subscriber finds, creates, changes and deletes whole subscribers through a
// gateway, as a plan describes them. The commands and the console share it.
//
// A change reads the subscriber, works out the updates, and sends them as one transaction
// whose assertions fail if what it read has changed. It is then worked out again, unless
// that would overwrite the other party's change.
package subscriber
