package udrcore

import (
	"cmp"
	"context"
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
	case manage.ListBacklogs:
		backlogs, err := c.Backlogs(ctx)
		for _, b := range backlogs {
			response.Backlogs = append(response.Backlogs, manage.Backlog(b))
		}
		return response, err
	case manage.ListParked:
		return c.selectParked(ctx, request)
	case manage.ResendParked:
		return c.changeParked(ctx, request, c.unpark)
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
		s := manage.Subscription{
			ID: stored.ID, FrontEnd: stored.FrontEnd, ServiceName: stored.ServiceName, OriginalEntity: stored.OriginalEntity,
			DN: stored.DN, ObjectClass: stored.ObjectClass, Conditions: stored.Conditions, NotifyAnyFE: stored.NotifyAnyFE,
			Destination: stored.Destination, Expires: stored.Expires, Configured: stored.Configured,
		}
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
// space and a destination.
func (c *Core) selectParked(ctx context.Context, request manage.Request) (response manage.Response, err error) {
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

func (c *Core) changeParked(ctx context.Context, request manage.Request, change func(ctx context.Context, destination string, ids []int64) error) (manage.Response, error) {
	selected, err := c.selectParked(ctx, request)
	var ids []int64
	for _, n := range selected.Parked {
		ids = append(ids, n.MsgID)
	}
	if err == nil && ids != nil {
		err = change(ctx, selected.Parked[0].Destination, ids)
	}
	if err != nil {
		return manage.Response{}, err
	}
	return manage.Response{Count: len(ids), Next: selected.Next}, nil
}
