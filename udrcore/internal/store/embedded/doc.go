// Package embedded is the store of a single process, kept by Pebble in a folder.
//
// One goroutine runs the queued updates in turn against one batch and syncs
// them together, which makes them serializable and shares the cost of the sync.
// Readers use a snapshot taken after the last sync. docs/reference/formats.md describes
// the keys and the encoding.
package embedded
