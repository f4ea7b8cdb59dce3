// Package e2e has the tests that run udgate whole: one suite through the gateway
// against both the included core and a real slapd, and others that start the
// udgate command and signal or kill it.
package e2e
