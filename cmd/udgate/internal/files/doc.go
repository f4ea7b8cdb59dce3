// Package files opens what a command reads and writes, so that no file is
// overwritten by accident, left half written, or readable by other users.
package files
