// Package provision tests a provisioning engineer's day: the subscriber commands, as real
// processes, against the core on both stores and against slapd.
package provision
