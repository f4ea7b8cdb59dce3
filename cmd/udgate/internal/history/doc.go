// Package history reads one subscriber's changes from the core's cn=history, and reverts
// or erases them. The commands and the console share it.
//
// The core lists changes by the entryUUID of a subscriber's root. A subscriber that is
// brought back from deletion has a new one, so a [Past] is a chain of lives. An earlier
// state is worked out from the present one, by undoing the commits from the newest.
package history
