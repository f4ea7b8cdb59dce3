package udrcore

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/udgate/udgate/internal/manage"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
)

// mostExamined bounds the items that one step of Manage reads.
const mostExamined = 5000

// Manage runs one step of an operator's action on subscriptions or parked
// notifications. It is for udgate's own console and commands: other programs have
// [Core.Subscriptions], [Core.Parked] and their kin.
func (c *Core) Manage(ctx context.Context, request manage.Request) (response manage.Response, err error) {
	if request.Limit <= 0 || request.Limit > manage.MostListed {
		request.Limit = manage.MostListed
	}
	switch request.Action {
	case manage.ListSubscriptions:
		return c.selectSubscriptions(ctx, request)
	case manage.EndSubscriptions:
		return c.endSubscriptions(ctx, request)
	case manage.RefreshSubscriptions:
		return c.refresh(ctx, request)
	case manage.ListBacklogs:
		backlogs, err := c.Backlogs(ctx)
		for _, b := range backlogs {
			response.Backlogs = append(response.Backlogs, manage.Backlog(b))
		}
		return response, err
	case manage.ListParked:
		return c.selectParked(ctx, request, math.MaxInt64)
	case manage.ResendParked:
		return c.changeParked(ctx, request, c.subscriptions.Resend)
	case manage.DiscardParked:
		return c.changeParked(ctx, request, c.notifier.Discard)
	}
	return response, result.Errorf(ldapwire.ProtocolError, "this core does not know the action")
}

func (c *Core) selectSubscriptions(ctx context.Context, request manage.Request) (response manage.Response, err error) {
	var examined []StoredSubscription
	if request.Filter.Covering == nil {
		examined, err = c.Subscriptions(ctx, request.After, mostExamined)
	} else {
		examined, err = c.subscriptionsCovering(ctx, request.Filter.Covering, request.After)
	}
	for i, stored := range examined {
		s := listed(stored)
		if !request.Filter.SelectsSubscription(s) {
			continue
		}
		if len(response.Subscriptions) == request.Limit {
			response.Next = examined[i-1].ID
			return response, err
		}
		response.Subscriptions = append(response.Subscriptions, s)
	}
	if len(examined) >= mostExamined {
		response.Next = examined[len(examined)-1].ID
	}
	return response, err
}

func listed(s StoredSubscription) manage.Subscription {
	return manage.Subscription{
		ID: s.ID, FrontEnd: s.FrontEnd, ServiceName: s.ServiceName, OriginalEntity: s.OriginalEntity,
		DN: s.DN, ObjectClass: s.ObjectClass, Conditions: s.Conditions, NotifyAnyFE: s.NotifyAnyFE,
		Destination: s.Destination, Expires: s.Expires, Configured: s.Configured,
	}
}

func (c *Core) subscriptionsCovering(ctx context.Context, dns []string, after string) (found []StoredSubscription, err error) {
	covering, err := c.subscriptions.Covering(ctx, dns)
	for _, s := range covering {
		if s.ID > after {
			found = append(found, c.describe(s))
		}
	}
	return found, err
}

// endSubscriptions passes over the configured ones, which would only come back.
func (c *Core) endSubscriptions(ctx context.Context, request manage.Request) (manage.Response, error) {
	selected, err := c.selectSubscriptions(ctx, request)
	var ids []string
	for _, s := range selected.Subscriptions {
		if !s.Configured {
			ids = append(ids, s.ID)
		}
	}
	response := manage.Response{Next: selected.Next}
	if err == nil && ids != nil {
		response.Count, err = c.subscriptions.End(ctx, ids...)
	}
	return response, err
}

// selectParked keeps to one destination in each step. Its position is a msgId, a
// space and a destination. It passes over msgIds above last.
func (c *Core) selectParked(ctx context.Context, request manage.Request, last int64) (response manage.Response, err error) {
	msgID, current, _ := strings.Cut(request.After, " ")
	after, _ := strconv.ParseInt(msgID, 10, 64) // with none, from the start
	backlogs, err := c.Backlogs(ctx)
	backlogs = slices.DeleteFunc(backlogs, func(b Backlog) bool {
		return b.Parked == 0 || b.Destination < current || !request.Filter.SelectsDestination(b.Destination)
	})
	if err != nil || len(backlogs) == 0 {
		return response, err
	}
	slices.SortFunc(backlogs, func(a, b Backlog) int { return cmp.Compare(a.Destination, b.Destination) })
	destination := backlogs[0].Destination
	if destination != current {
		after = 0
	}
	examined, err := c.Parked(ctx, destination, after, mostExamined)
	examined = slices.DeleteFunc(examined, func(n ParkedNotification) bool { return n.MsgID > last })
	position := func(i int) string { return strconv.FormatInt(examined[i].MsgID, 10) + " " + destination }
	for i, stored := range examined {
		n := manage.Parked{Destination: destination, MsgID: stored.MsgID, DN: stored.DN, Queued: stored.Queued, Reason: stored.Reason}
		if !request.Filter.SelectsParked(n) {
			continue
		}
		if len(response.Parked) == request.Limit {
			response.Next = position(i - 1)
			return response, err
		}
		response.Parked = append(response.Parked, n)
	}
	if len(examined) == mostExamined {
		response.Next = position(len(examined) - 1)
	} else if len(backlogs) > 1 {
		response.Next = "0 " + backlogs[1].Destination
	}
	return response, err
}

// changeParked has as its position the [Core.lastMsgID] of its first step, a space
// and the position of [Core.selectParked].
func (c *Core) changeParked(ctx context.Context, request manage.Request, act parkedAction) (response manage.Response, err error) {
	var bound string
	bound, request.After, _ = strings.Cut(request.After, " ")
	last, err := strconv.ParseInt(bound, 10, 64)
	if err != nil { // the first step has no position
		if last, err = c.lastMsgID(ctx); err != nil {
			return response, err
		}
	}
	selected, err := c.selectParked(ctx, request, last)
	var ids []int64
	for _, n := range selected.Parked {
		ids = append(ids, n.MsgID)
	}
	if err == nil && ids != nil {
		response.Count, err = act(ctx, selected.Parked[0].Destination, ids)
	}
	if err == nil && selected.Next != "" {
		response.Next = strconv.FormatInt(last, 10) + " " + selected.Next
	}
	return response, err
}
