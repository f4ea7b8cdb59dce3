package testenv

import "testing"

// Slow leaves a test that takes seconds out of `go test -short`. Those that use
// the udgate binary or PostgreSQL are left out without it.
func Slow(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("it is too slow for -short")
	}
}
