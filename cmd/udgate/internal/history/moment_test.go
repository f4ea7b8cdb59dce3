package history

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestTimesAreReadAsPeopleTypeThem(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	testenv.Must(t, err)
	now := time.Date(2026, 7, 1, 12, 0, 0, 123456789, berlin)
	for text, want := range map[string]string{
		FormatTime(now):             "2026-07-01T10:00:00.123456Z",
		"2026-01-02T03:04:05+02:00": "2026-01-02T01:04:05Z",
		"2026-01-02 03:04z":         "2026-01-02T03:04:00Z",
		"2026-01-02 03:04:05.25":    "2026-01-02T02:04:05.25Z",
		"2026-06-02 03:04":          "2026-06-02T01:04:00Z",
		"2026-06-02":                "2026-06-01T22:00:00Z",
		"2026-10-25 03:30":          "2026-10-25T02:30:00Z",
		"2h ago":                    "2026-07-01T08:00:00.123456Z",
		"1d12h":                     "2026-06-29T22:00:00.123456Z",
		"2026-10-25 02:30":          "no single time",
		"2026-03-29 02:30":          "no single time",
		"-2h ago":                   "is not a time",
		"02/01/2026":                "is not a time",
		"":                          "is not a time",
	} {
		parsed, err := ParseTime(text, now)
		got := parsed.UTC().Format(time.RFC3339Nano)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s, not %s", text, got, want)
		}
	}
}
