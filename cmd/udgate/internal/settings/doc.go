// Package settings is udgate's configuration: its keys and flags, their order of
// precedence, and the checks that need neither a port nor a store.
package settings
