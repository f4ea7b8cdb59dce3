// Package e2e has the tests that run udgate whole: one suite through the gateway
// against the included core, slapd, 389 Directory Server, Samba and ApacheDS, and
// others that start the udgate command and signal or kill it.
package e2e
