package testenv

import (
	"flag"
	"testing"
)

// SeedRapid makes the property tests of this test binary repeatable. A
// -rapid.seed on the command line still wins.
func SeedRapid(t testing.TB) {
	t.Helper()
	seed := flag.Lookup("rapid.seed")
	if seed == nil {
		t.Fatal("this test binary does not use rapid")
	}
	if seed.Value.String() == "0" {
		if err := seed.Value.Set("29335"); err != nil {
			t.Fatal(err)
		}
	}
}
