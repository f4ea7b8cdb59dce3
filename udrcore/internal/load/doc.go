// Package load runs an LDIF file against a directory, many records to a commit,
// and accounts for each record once.
package load
