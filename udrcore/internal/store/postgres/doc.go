// Package postgres is the store that any number of cores share, in PostgreSQL.
//
// A subscriber's entries lie in one row, which has a version. An update reads a
// snapshot and keeps its writes in memory (writer.go). It then sends them with a
// list of all that it has read (plan.go) in one statement (commit.go), which
// checks the list under row locks and commits. So updates of different subscribers
// share no lock that makes either wait, and a core holds none between round trips.
//
// One goroutine watches the primary, and looks for another when it is lost.
// docs/reference/postgresql.md is the manual, and the SQL files are the format.
package postgres
