package annexa

import (
	"regexp"
	"strconv"
	"time"

	"github.com/udgate/udgate/internal/xmlread"
)

var dateTimeForm = regexp.MustCompile(`^(-?(?:\d{4}|[1-9]\d{4,8}))-(\d\d)-(\d\d)T(\d\d):(\d\d):(\d\d)(?:\.(\d+))?(?:Z|([+-])(\d\d):(\d\d))?$`)

// parseDateTime reads an xsd:dateTime (XML Schema part 2, §3.2.7), which unlike
// RFC 3339 has 24:00:00, long years, and times with no zone. Those are taken as UTC.
func parseDateTime(text string) (time.Time, bool) {
	parts := dateTimeForm.FindStringSubmatch(xmlread.TrimSpace(text))
	if parts == nil {
		return time.Time{}, false
	}
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits) // a part that is absent is 0
		return n
	}
	year, month, day := number(parts[1]), time.Month(number(parts[2])), number(parts[3])
	hour, minute, second, nanosecond := number(parts[4]), number(parts[5]), number(parts[6]), number((parts[7] + "000000000")[:9])
	zoneMinute := number(parts[10])
	zone := number(parts[9])*60 + zoneMinute

	date := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	validDate := year != 0 && date.Month() == month && date.Day() == day
	validTime := hour < 24 && minute < 60 && second < 60 || hour == 24 && minute+second+nanosecond == 0
	validZone := zoneMinute < 60 && zone <= 14*60
	if parts[8] == "-" {
		zone = -zone
	}
	return time.Date(year, month, day, hour, minute-zone, second, nanosecond, time.UTC), validDate && validTime && validZone
}
