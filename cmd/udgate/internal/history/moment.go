package history

import (
	"fmt"
	"strings"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
)

// FormatTime gives a time in the local zone, with all the digits that the history has, so
// that ParseTime reads the same instant back.
func FormatTime(t time.Time) string { return t.Local().Format(timeLayout) }

const timeLayout = "2006-01-02T15:04:05.000000Z07:00"

// ParseTime reads RFC 3339, a date with or without a time in the zone of now, or a
// duration before now, as in "2h ago".
func ParseTime(text string, now time.Time) (time.Time, error) {
	text = strings.TrimSpace(text)
	if d, err := config.ParseDuration(strings.TrimSpace(strings.TrimSuffix(text, "ago"))); err == nil {
		return now.Add(-d).Truncate(time.Microsecond), nil
	}
	joined := strings.ToUpper(strings.Replace(text, " ", "T", 1))
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00"} {
		if t, err := time.Parse(layout, joined); err == nil {
			return t.Truncate(time.Microsecond), nil
		}
	}
	for _, layout := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		onTheClock, err := time.Parse(layout, joined)
		if err != nil {
			continue
		}
		t, ok := inZone(onTheClock, now.Location())
		if !ok {
			return t, fmt.Errorf("the clocks were changed around %q, so it names no single time: add the zone's offset, as in 2026-10-25T02:30:00+02:00", text)
		}
		return t.Truncate(time.Microsecond), nil
	}
	return time.Time{}, fmt.Errorf(`%q is not a time such as 2026-01-02T15:04:05Z, "2026-01-02 15:04" or "2h ago"`, text)
}

// inZone returns the instant at which a zone's clocks showed a time, if they did so just once.
func inZone(onTheClock time.Time, zone *time.Location) (t time.Time, ok bool) {
	for _, shift := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := onTheClock.Add(shift).In(zone).Zone()
		instant := onTheClock.Add(-time.Duration(offset) * time.Second).In(zone)
		if _, actual := instant.Zone(); actual != offset {
			continue
		}
		if ok && !instant.Equal(t) {
			return t, false
		}
		t, ok = instant, true
	}
	return t, ok
}
