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
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/httppost"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/udrcore/internal/frontend"
)

// result is what became of a try. Its values are those of a metric's label.
type result string

const (
	untried     result = ""
	delivered   result = "delivered"
	withheld    result = "withheld" // no recipient may see any of it
	refused     result = "refused"
	unreachable result = "unreachable"
	parked      result = "parked"
	discarded   result = "discarded" // by an operator, after it was parked

	// These two are not counted.
	passedOver     result = "passed over" // the recipients that want it are away
	beyondThisCore result = "beyond this core"
)

// final reports whether the notification leaves the queue, so that the next may go.
func (r result) final() bool { return r == delivered || r == withheld || r == parked }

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
	for _, fe := range c.health.rank(recipients, c.turn.Add(1)) {
		body := c.renderer.under(p.scene.stored).render(p.event, fe.View)
		if len(body) == 0 {
			continue
		}
		wanted = true
		if c.health.retry(fe).After(time.Now()) {
			continue
		}
		o := c.post(ctx, fe, annexa.Request(fe.Endpoint.Version, p.event.ServiceName, p.ID, body))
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
	if !wanted {
		return outcome{result: withheld}
	}
	return last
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
	request.Header.Set("Content-Type", to.Version.ContentType())
	if to.Version == soap.V11 {
		request.Header["SOAPAction"] = []string{`""`} // SOAP 1.1 §6.1.1
	}
	answer, err := n.client.Do(request)
	if err != nil {
		return 0, err
	}
	defer answer.Body.Close()
	_, _ = io.CopyN(io.Discard, answer.Body, maxAnswer) // the status has said all
	return answer.StatusCode, nil
}
