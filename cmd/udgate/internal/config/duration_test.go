package config

import (
	"testing"
	"time"
)

func TestDurationMayStartWithWholeDays(t *testing.T) {
	for text, want := range map[string]time.Duration{"90d": 2160 * time.Hour, "1d12h": 36 * time.Hour, "0d": 0, "500ms": time.Second / 2} {
		if got, err := ParseDuration(text); got != want || err != nil {
			t.Errorf("%s gave %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"d", "1.5d", "-1d", "1d-1h", "1h1d", "30 days", "30", "999999d", "-1s"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%s gave %v", text, got)
		}
	}
}
