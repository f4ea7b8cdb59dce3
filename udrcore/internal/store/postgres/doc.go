// Package postgres is the store that any number of cores share, in PostgreSQL.
//
// An update is a serializable transaction, and a view a read-only one on a
// snapshot. Statements that return nothing wait for the next that does, and
// travel with it. One goroutine watches the primary, and looks for another when
// it is lost. docs/reference/postgresql.md is the manual, and tables.sql the format.
package postgres
