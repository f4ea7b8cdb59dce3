// Package result carries LDAP results as errors, and is the one place where any
// error of the core becomes the result that a client sees.
package result
