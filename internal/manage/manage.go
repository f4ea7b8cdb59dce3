// Package manage describes the extended operation with which an operator lists, ends
// and refreshes subscriptions, and sends again or discards parked notifications. Its
// request and its response are JSON.
package manage

import (
	"context"
	"time"
)

// OID names the operation. The arc is a UUID (ITU-T X.667), which needs no registration.
const OID = "2.25.115634292600434296778512773871940878357.2"

// MostListed bounds the items of one response.
const MostListed = 500

// An Action is what a request does with the items that its filter selects.
type Action string

// The actions. Backlogs takes no filter.
const (
	ListSubscriptions    Action = "subscriptions"
	EndSubscriptions     Action = "end"
	RefreshSubscriptions Action = "refresh"
	ListBacklogs         Action = "backlogs"
	ListParked           Action = "parked"
	ResendParked         Action = "resend"
	DiscardParked        Action = "discard"
)

// A Request does a bounded step of an action.
type Request struct {
	Action Action
	Filter Filter
	// After is the Next of the step before, if there was one.
	After string
	// Limit bounds the items of this step. Zero means MostListed.
	Limit int
}

// A Response is the result of one step.
type Response struct {
	Subscriptions []Subscription `json:",omitempty"`
	Parked        []Parked       `json:",omitempty"`
	Backlogs      []Backlog      `json:",omitempty"`
	// Count is how many items were ended, queued again or discarded, or how many
	// notifications a refresh has queued.
	Count int
	// Refreshed is how many subscriptions a refresh has finished in this step.
	Refreshed int `json:",omitempty"`
	// Waiting names a destination whose backlog must shrink before a refresh can go on.
	Waiting string `json:",omitempty"`
	// Next is empty once every item has been looked at.
	Next string
}

// A Subscription is one that the store holds.
type Subscription struct {
	ID, FrontEnd, ServiceName, OriginalEntity string
	DN, ObjectClass                           string
	Conditions                                []string
	NotifyAnyFE                               bool
	Destination                               string
	Expires                                   time.Time // zero for never
	Configured                                bool
}

// A Parked notification is one that is no longer tried.
type Parked struct {
	Destination string
	MsgID       int64
	DN          string // of the first entry that it tells of
	Queued      time.Time
	Reason      string
}

// A Backlog is what waits for one destination.
type Backlog struct {
	Destination     string
	Pending, Parked int64
	Oldest          time.Time
}

// A Step runs one request, in a core or through a gateway.
type Step func(context.Context, Request) (Response, error)

// Each runs the steps of a request, until none is left or visit returns false.
func (step Step) Each(ctx context.Context, request Request, visit func(Response) bool) error {
	for {
		response, err := step(ctx, request)
		if err != nil || !visit(response) || response.Next == "" {
			return err
		}
		request.After = response.Next
	}
}

// Count runs an action to its end. It returns how many items that changed, even
// with an error.
func (step Step) Count(ctx context.Context, action Action, filter Filter) (count int, err error) {
	err = step.Each(ctx, Request{Action: action, Filter: filter}, func(r Response) bool {
		count += r.Count
		return true
	})
	return count, err
}
