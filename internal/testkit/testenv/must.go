package testenv

import "testing"

// Must ends the test if err is not nil. Call it on the test's own goroutine.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
