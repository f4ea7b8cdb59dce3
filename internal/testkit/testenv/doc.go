// Package testenv gives tests the real parts that they run against: outside
// programs, a slapd of their own, loopback addresses and certificates.
package testenv
