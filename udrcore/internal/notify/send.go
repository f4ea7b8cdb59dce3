package notify

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/httppost"
	"github.com/udgate/udgate/internal/notifytemplate"
	"github.com/udgate/udgate/udrcore/internal/frontend"
)

// result is what became of a try. Its values are those of a metric's label.
type result string

const (
	untried     result = ""
	delivered   result = "delivered"
	withheld    result = "withheld" // no recipient may see any of it
	unwanted    result = "unwanted" // it changes none of the recipients' triggers
	refused     result = "refused"
	unreachable result = "unreachable"
	parked      result = "parked"
	discarded   result = "discarded" // by an operator, after it was parked

	// These two are not counted.
	passedOver     result = "passed over" // the recipients that want it are away
	beyondThisCore result = "beyond this core"
)

// final reports whether the notification leaves the queue, so that the next may go.
func (r result) final() bool { return r == delivered || r == withheld || r == unwanted || r == parked }

// outcome is a result and, for a failure, its cause. That holds nothing of the
// answer's body, where a front end may have quoted a value.
type outcome struct {
	result result
	detail string
}

// notNow are the statuses that speak of the front end, and not of the message.
var notNow = []int{
	http.StatusRequestTimeout, http.StatusTooManyRequests,
	http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout,
}

// maxAnswer is read so that the connection can be used again.
const maxAnswer = 1 << 20

func (c *courier) send(ctx context.Context, p *parcel) outcome {
	switch {
	case p.event == nil:
		return outcome{parked, p.detail}
	case time.Since(p.Queued) > c.MaxAge:
		return outcome{parked, fmt.Sprintf("it was not delivered within %v (max_age)", c.MaxAge)}
	}
	var reason string
	if reason, p.hasBetterCore = p.scene.leaves(p.event, c.Schema); reason != "" {
		return outcome{beyondThisCore, reason}
	}
	return c.offer(ctx, p)
}

// offer offers p to one recipient after another, each with what it may see, until
// one takes it.
func (c *courier) offer(ctx context.Context, p *parcel) outcome {
	// Not those of the moment it was fetched: a reload since then may have narrowed a view.
	recipients := c.recipients()
	wanted, last := len(recipients) == 0, outcome{result: passedOver}
	interests := c.Interests(p.scene.peers)
	for _, fe := range c.health.rank(recipients, c.turn.Add(1)) {
		body := c.renderer.under(p.scene.stored).render(p.event, fe.View, interests.OfFrontEnd(c.destination, p.event.Subscription, strings.ToLower(fe.ID)))
		if len(body) == 0 {
			continue
		}
		wanted = true
		if c.health.retry(fe).After(time.Now()) {
			continue
		}
		message, err := fe.Endpoint.Format.Write(notifytemplate.Message{MsgID: p.ID, ServiceName: p.event.ServiceName, FrontEnd: fe.ID, Queued: p.Queued, Objects: body})
		if err != nil {
			last = c.templateFailed(fe, p, err)
			continue
		}
		o := c.post(ctx, fe, message)
		if o.result != delivered && ctx.Err() != nil {
			return outcome{} // no fault of the front end
		}
		c.note(fe, p, o)
		if o.result == delivered {
			return o
		}
		if last.result != refused {
			last = o
		}
	}
	switch {
	case wanted:
		return last
	case p.event.Triggers(p.scene.stored.Schema, interests.OfDestination(c.destination, p.event.Subscription).Triggers):
		return outcome{result: withheld}
	}
	return outcome{result: unwanted}
}

// templateFailed treats a notification that cannot be written as refused. So only its
// subscriber waits, a reload may yet mend the template, and in the end it is parked.
func (c *courier) templateFailed(fe *frontend.Identity, p *parcel, err error) outcome {
	c.metrics.count(refused, 1)
	c.unwritable.Do(func() {
		c.log.Error("a front end's notify_template fails on a notification, which is kept", zap.String("front_end", fe.ID), zap.Int64("msg_id", p.ID), zap.Error(err))
	})
	return outcome{refused, fmt.Sprintf("by the notify_template of %s: %v", fe.ID, err)}
}

func (c *courier) note(fe *frontend.Identity, p *parcel, o outcome) {
	c.metrics.count(o.result, 1)
	if o.result == delivered {
		c.metrics.latency.Observe(time.Since(p.Queued).Seconds())
	}
	switch changed := c.health.report(fe, o.result != unreachable); {
	case changed && o.result == unreachable:
		c.log.Warn("a front end cannot be notified; its notifications are kept", zap.String("front_end", fe.ID), zap.String("cause", o.detail))
	case changed:
		c.log.Info("a front end can be notified again", zap.String("front_end", fe.ID))
	}
}

func (n *Notifier) post(ctx context.Context, fe *frontend.Identity, message []byte) outcome {
	status, err := n.exchange(ctx, fe.Endpoint, message)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err // the URL may hold a secret
	}
	switch {
	case err != nil:
		return outcome{unreachable, err.Error()}
	case status/100 == 2:
		return outcome{result: delivered}
	case slices.Contains(notNow, status):
		return outcome{unreachable, fmt.Sprintf("HTTP status %d", status)}
	}
	return outcome{refused, fmt.Sprintf("by %s with HTTP status %d", fe.ID, status)}
}

// exchange returns the status of the answer, which alone tells success (§6.7).
func (n *Notifier) exchange(ctx context.Context, to *frontend.Endpoint, message []byte) (int, error) {
	request, err := httppost.NewRequest(ctx, to.URL, bytes.NewReader(message))
	if err != nil {
		return 0, err
	}
	to.Format.Label(request.Header)
	answer, err := n.client.Do(request)
	if err != nil {
		return 0, err
	}
	defer answer.Body.Close()
	_, _ = io.CopyN(io.Discard, answer.Body, maxAnswer) // the status has said all
	return answer.StatusCode, nil
}
