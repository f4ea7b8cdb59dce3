// Package load adds or changes the subscribers of a file, each in one transaction and
// many at once. Whatever stops it, each subscriber is there whole or not at all, and
// the same file can be loaded again. Its memory does not grow with the file.
package load
