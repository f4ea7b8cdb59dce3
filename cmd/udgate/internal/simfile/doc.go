// Package simfile reads lists of SIM cards, row by row: CSV as spreadsheets save it and
// people type it, and a vendor's output file. It also undoes a transport key, and derives
// OPc. Its errors never quote a row, since rows hold keys and PINs.
//
// encoding/csv cannot do this job: it has no bound on a cell whose quote is never closed,
// does not give a row's own text for a rejects file, and either refuses a space beside a
// quote or guesses at every stray one.
package simfile
