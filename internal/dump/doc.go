// Package dump fits the entries that one directory server has written out to
// another, for "udgate import" and "udgate send" alike. It removes what belongs to the
// source server, and keeps the notes that a load prints at its end. Its memory does
// not grow with the file.
package dump
