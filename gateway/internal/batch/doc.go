// Package batch runs the requests of a DSML batch, one after another, in parallel
// or as one transaction, and writes their responses to the reply.
package batch
