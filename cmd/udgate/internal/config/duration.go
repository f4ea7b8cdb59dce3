package config

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// ParseDuration is [time.ParseDuration] with no negative values, and with whole days
// of 24 hours in front, as in 90d or 1d12h.
func ParseDuration(text string) (time.Duration, error) {
	inHours := text
	if count, rest, ok := strings.Cut(text, "d"); ok {
		if days, err := strconv.ParseUint(count, 10, 32); err == nil {
			inHours = fmt.Sprint(24*days, "h", rest)
		}
	}
	d, err := time.ParseDuration(inHours)
	if err != nil || d < 0 {
		return 0, fmt.Errorf("%q is not a duration such as 500ms, 30s, 10m or 90d", text)
	}
	return d, nil
}
