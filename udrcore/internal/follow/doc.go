// Package follow serves the searches by which a consumer follows the directory: content
// synchronisation (RFC 4533) and persistent search. Both work from the history.
//
// A consumer has no queue. It has a position, which is a checkpoint of the store, and
// reads on from there a page at a time. It holds nothing of the store while it writes a
// page, so a slow one only falls behind. The [Feed] makes the checkpoints for all.
package follow
