package frontend

import (
	"fmt"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

func roster(t *testing.T, frontEnds ...FrontEnd) *Roster {
	s, err := schema.Load()
	if err != nil {
		t.Fatal(err)
	}
	suffix, _ := s.ParseDN("dc=udr")
	r, err := NewRoster(s, suffix, FrontEnd{ID: AdminID, Password: "secret"}, frontEnds, map[string]*access.View{"a": {}, "b": {}})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestRepeatedFailuresDelayRightAndWrongAlike(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // its clock is exact
		gate := NewGate(roster(t), zap.NewNop())
		try := func(name, password string, want time.Duration) {
			t.Helper()
			start := time.Now()
			_, err := gate.Bind(t.Context(), name, password, netip.MustParseAddr("192.0.2.1"))
			if took := time.Since(start); took != want || (err == nil) != (password == "secret") {
				t.Errorf("a bind with %q took %v, want %v: %v", password, took, want, err)
			}
		}
		for i, ms := range []int{0, 0, 0, 0, 0, 50, 100, 200, 400, 800, 1000, 1000} {
			try([]string{"admin", "CN=Admin,dc=udr"}[i%2], "guess", time.Duration(ms)*time.Millisecond)
		}
		try("admin", "secret", time.Second)
		time.Sleep(forgetAfter)
		try("admin", "secret", 0)
	})
}

func TestMoreConnectionsBringNoMoreGuesses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate := NewGate(roster(t), zap.NewNop())
		try := func(password, from string) {
			if _, err := gate.Bind(t.Context(), "admin", password, netip.MustParseAddr(from)); (err == nil) != (password == "secret") {
				t.Errorf("a bind with %q from %s: %v", password, from, err)
			}
		}
		for range freeFailures {
			try("guess", "2001:db8::1")
		}
		start := time.Now()
		var guessers sync.WaitGroup
		for i := range 1000 {
			guessers.Go(func() { try("guess", fmt.Sprintf("2001:db8::%x", i)) })
		}
		synctest.Wait()
		if try("secret", "2001:db8:0:1::1"); time.Since(start) > 0 {
			t.Error("a bind from another network had to wait")
		}
		try("secret", "2001:db8::1")
		guessers.Wait()
		if took := time.Since(start); took != firstDelay+1000*turnGap {
			t.Errorf("1,000 guesses and the right password took %v", took)
		}
	})
}

func TestIdentityFollowsAReplacedRoster(t *testing.T) {
	old := roster(t, FrontEnd{ID: "kept", Application: "a", Password: "p"}, FrontEnd{ID: "gone", Application: "a", Password: "p"})
	gate := NewGate(old, zap.NewNop())
	gate.Replace(roster(t, FrontEnd{ID: "kept", Application: "b", Password: "p"}))
	if got := gate.Roster().Current(old.Find("kept")); got == nil || got.Application != "b" {
		t.Errorf("the kept front end is %+v", got)
	}
	if got := gate.Roster().Current(old.Find("gone")); got != nil {
		t.Errorf("the removed front end is %+v", got)
	}
}
