package ldapext

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Last is the High of a Range that goes to an attribute's last value.
const Last = math.MaxInt32

// A Range is Active Directory's name for some of an attribute's values, counted from
// 0: "member;range=0-1499", or "member;range=1500-*".
type Range struct {
	Attribute string // with its other options
	Low, High int
}

// ParseRange reads an attribute description that has a range option.
func ParseRange(description string) (r Range, ok bool) {
	if !strings.Contains(description, "=") {
		return r, false
	}
	parts := strings.Split(description, ";")
	i := slices.IndexFunc(parts, func(part string) bool { return strings.HasPrefix(strings.ToLower(part), "range=") })
	if i < 1 {
		return r, false
	}
	low, high, _ := strings.Cut(parts[i][len("range="):], "-")
	from, lowErr := strconv.ParseUint(low, 10, 31)
	to, highErr := strconv.ParseUint(high, 10, 31)
	if high == "*" {
		to, highErr = Last, nil
	}
	r = Range{Attribute: strings.Join(slices.Delete(parts, i, i+1), ";"), Low: int(from), High: int(to)}
	return r, lowErr == nil && highErr == nil && from <= to
}

// String returns the attribute description.
func (r Range) String() string {
	if r.High == Last {
		return fmt.Sprintf("%s;range=%d-*", r.Attribute, r.Low)
	}
	return fmt.Sprintf("%s;range=%d-%d", r.Attribute, r.Low, r.High)
}
