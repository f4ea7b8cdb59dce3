// Package watch is a small front end: it subscribes, prints the changes that it
// is notified of, and unsubscribes.
package watch
