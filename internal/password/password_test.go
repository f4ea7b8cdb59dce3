package password

import (
	"context"
	"errors"
	"strings"
	"testing"
)

func TestHashMatchesOnlyItsPassword(t *testing.T) {
	text := New("sécret").String()
	if text == New("sécret").String() {
		t.Error("two hashes of one password are the same")
	}
	h, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	for guess, want := range map[string]bool{"sécret": true, "secret": false, "": false} {
		if got, err := h.Matches(t.Context(), guess); got != want || err != nil {
			t.Errorf("Matches(%q) = %v, %v", guess, got, err)
		}
	}
}

func TestParseRefusesWithoutRepeatingTheText(t *testing.T) {
	good := New("x").String()
	for _, text := range []string{
		"a password",
		good + "$more",
		good[:len(good)-30],
		strings.Replace(good, "argon2id", "argon2i", 1),
		strings.Replace(good, "t=2", "t=0", 1),
		strings.Replace(good, "p=1", "p=0", 1),
		strings.Replace(good, "m=19456", "m=4000000000", 1),
	} {
		if _, err := Parse(text); err == nil || strings.Contains(err.Error(), text) {
			t.Errorf("Parse(%q): %v", text, err)
		}
	}
}

func TestWaitingCheckEndsWithItsContext(t *testing.T) {
	for range cap(slots) {
		slots <- struct{}{}
		t.Cleanup(func() { <-slots })
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := New("x").Matches(ctx, "x"); !errors.Is(err, context.Canceled) {
		t.Errorf("Matches returned %v", err)
	}
}
