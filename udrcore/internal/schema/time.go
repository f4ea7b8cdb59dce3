package schema

import (
	"strconv"
	"strings"
	"time"
)

const secondsLayout = "20060102150405"

func isTime(s string) bool {
	_, ok := normalizeTime(s)
	return ok
}

// isUTCTime checks RFC 4517 §3.3.34: a two-digit year, minutes, an optional zone.
func isUTCTime(s string) bool {
	clock, zone := cutDigits(s)
	if zone == "" {
		zone = "Z"
	}
	hasZone := zone == "Z" || len(zone) == 5 && every(zone[1:], isDigit)
	return len(clock) >= 10 && hasZone && isTime("20"+clock+zone)
}

// normalizeTime turns a Generalized Time (RFC 4517 §3.3.13) into UTC, as
// YYYYMMDDhhmmss[.fraction]. It has no "Z", so that bytes sort as times do.
func normalizeTime(s string) (string, bool) {
	clock, rest := cutDigits(s)
	if len(clock) != 10 && len(clock) != 12 && len(clock) != 14 {
		return "", false
	}
	var fraction string
	if rest != "" && (rest[0] == '.' || rest[0] == ',') {
		if fraction, rest = cutDigits(rest[1:]); fraction == "" {
			return "", false
		}
	}
	offset, ok := parseZone(rest)
	if !ok {
		return "", false
	}
	// A fraction is of the last unit given: an hour, a minute or a second.
	unit := [...]int{3600, 60, 1}[(len(clock)-10)/2]
	seconds, fraction := scaleFraction(fraction, unit)
	clock += "0000"[len(clock)-10:]
	isLeapSecond := clock[12:] == "60"
	if isLeapSecond {
		clock = clock[:12] + "59"
	}
	t, err := time.Parse(secondsLayout, clock)
	t = t.Add(time.Duration(seconds)*time.Second - offset)
	if err != nil || t.Year() < 0 || t.Year() > 9999 {
		return "", false
	}
	normal := t.Format(secondsLayout)
	if isLeapSecond {
		normal = normal[:12] + "60"
	}
	if fraction != "" {
		normal += "." + fraction
	}
	return normal, true
}

func cutDigits(s string) (digits, rest string) {
	rest = strings.TrimLeft(s, "0123456789")
	return s[:len(s)-len(rest)], rest
}

// parseZone reads "Z", or a sign with hours and optional minutes.
func parseZone(s string) (offset time.Duration, ok bool) {
	if len(s) != 3 && len(s) != 5 || s[0] != '+' && s[0] != '-' || !every(s[1:], isDigit) {
		return 0, s == "Z"
	}
	hhmm, _ := strconv.Atoi((s[1:] + "00")[:4])
	offset = time.Duration(hhmm/100)*time.Hour + time.Duration(hhmm%100)*time.Minute
	if s[0] == '-' {
		offset = -offset
	}
	return offset, hhmm/100 < 24 && hhmm%100 < 60
}

// scaleFraction multiplies 0.digits by factor, exactly, and returns the whole
// part and the digits that remain.
func scaleFraction(digits string, factor int) (whole int, rest string) {
	scaled := []byte(digits)
	for i := len(scaled) - 1; i >= 0; i-- {
		product := int(scaled[i]-'0')*factor + whole
		scaled[i], whole = byte('0'+product%10), product/10
	}
	return whole, strings.TrimRight(string(scaled), "0")
}
