// Package send posts a DSML or LDIF file to a gateway, in batches, and accounts
// for every request in it.
package send
