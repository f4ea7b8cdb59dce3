package manage

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Filter selects the items that pass every part of it that is set. Letter case
// does not count.
type Filter struct {
	// IDs are those of subscriptions, or the msgIds of notifications.
	IDs []string `json:",omitempty"`
	// Destination may leave out its kind, as "hss-1" does for "fe:hss-1".
	Destination string `json:",omitempty"`
	// DN is any part of the item's DN, such as an IMSI.
	DN string `json:",omitempty"`

	// These are for subscriptions.
	FrontEnd    string `json:",omitempty"`
	ServiceName string `json:",omitempty"`
	ObjectClass string `json:",omitempty"`
	// Covering lists entries, of which the subscription must cover one.
	Covering []string `json:",omitempty"`

	// These are for notifications. Reason is any part of why one was parked.
	Reason       string    `json:",omitempty"`
	QueuedBefore time.Time `json:",omitzero"`
}

// IsZero reports whether the filter selects everything.
func (f Filter) IsZero() bool {
	return len(f.IDs)+len(f.Covering) == 0 && f.QueuedBefore.IsZero() &&
		f.Destination+f.DN+f.FrontEnd+f.ServiceName+f.ObjectClass+f.Reason == ""
}

// SelectsSubscription tests all but Covering, which only the store can answer.
func (f Filter) SelectsSubscription(s Subscription) bool {
	return f.selects(s.ID, s.Destination, s.DN) &&
		is(f.FrontEnd, s.FrontEnd) && is(f.ServiceName, s.ServiceName) && is(f.ObjectClass, s.ObjectClass)
}

// SelectsParked tests a parked notification.
func (f Filter) SelectsParked(n Parked) bool {
	return f.selects(strconv.FormatInt(n.MsgID, 10), n.Destination, n.DN) &&
		isPartOf(f.Reason, n.Reason) && (f.QueuedBefore.IsZero() || n.Queued.Before(f.QueuedBefore))
}

// SelectsDestination tests only the destination.
func (f Filter) SelectsDestination(destination string) bool {
	_, name, _ := strings.Cut(destination, ":")
	return is(f.Destination, destination) || is(f.Destination, name)
}

func (f Filter) selects(id, destination, dn string) bool {
	return (len(f.IDs) == 0 || slices.Contains(f.IDs, id)) && f.SelectsDestination(destination) && isPartOf(f.DN, dn)
}

func is(wanted, value string) bool {
	return wanted == "" || strings.EqualFold(wanted, value)
}

func isPartOf(wanted, text string) bool {
	return wanted == "" || strings.Contains(strings.ToLower(text), strings.ToLower(wanted))
}
