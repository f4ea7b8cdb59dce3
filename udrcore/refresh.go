package udrcore

import (
	"context"
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"

	"github.com/udgate/udgate/internal/manage"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// refresh runs one step of sending the current state of what subscriptions cover.
func (c *Core) refresh(ctx context.Context, request manage.Request) (manage.Response, error) {
	if request.Filter.Covering != nil {
		return manage.Response{}, result.Errorf(ldapwire.UnwillingToPerform, "a refresh cannot select subscriptions by the entries that they cover")
	}
	from, ok := parsePosition(request.After)
	if !ok {
		return manage.Response{}, result.Errorf(ldapwire.UnwillingToPerform, "the position to resume from is not one that a refresh has given")
	}
	selects := func(s *subscription.Subscription) bool {
		return request.Filter.SelectsSubscription(listed(c.describe(s)))
	}
	progress, err := c.subscriptions.Refresh(ctx, selects, from, request.Limit)
	if err != nil {
		return manage.Response{}, err
	}
	response := manage.Response{Count: progress.Queued, Refreshed: progress.Subscriptions, Waiting: progress.Waiting}
	if !progress.Finished {
		response.Next = formatPosition(progress.Next)
	}
	return response, nil
}

// formatPosition returns one word, which an operator can give back to a command.
func formatPosition(p subscription.Position) string {
	return base64.RawURLEncoding.EncodeToString(fmt.Appendf(nil, "%d\n%s\n%s\n%s", p.Since, p.Done, p.Current, p.Key))
}

func parsePosition(word string) (_ subscription.Position, ok bool) {
	text, err := base64.RawURLEncoding.DecodeString(word)
	fields := strings.SplitN(string(text), "\n", 4)
	if err != nil || len(fields) < 4 {
		return subscription.Position{}, word == ""
	}
	since, err := strconv.ParseInt(fields[0], 10, 64)
	return subscription.Position{Since: since, Done: fields[1], Current: fields[2], Key: fields[3]}, err == nil
}
