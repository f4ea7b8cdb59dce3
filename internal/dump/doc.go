// Package dump fits the entries that one directory server has written out to
// another, for "udgate import" and "udgate send" alike. It removes what belongs to the
// source server, holds entries whose parents come later, and keeps the notes that a load
// prints at its end. Its memory is bounded, whatever the size of the file.
package dump
