// Package cluster tests udgate processes that share one PostgreSQL, while they
// and the database are killed.
package cluster
