// Package filter evaluates search filters in the three-valued logic of RFC 4511
// §4.5.1.7. A filter is compiled once against the schema, and then tried on any
// number of entries, from any number of goroutines.
package filter
