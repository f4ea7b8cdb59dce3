package watch

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/soap"
)

const (
	requestTimeout = 10 * time.Second
	maxAnswer      = 1 << 20
)

// Options say what to watch, and as whom.
type Options struct {
	Client *http.Client
	// URL is where Subscribe is posted, with Name and Password.
	URL, Name, Password string
	// Subscribe is sent with an expiry of Lifetime, and again well before that, so
	// a watcher that is killed leaves nothing behind for long.
	Subscribe annexa.Subscribe
	Lifetime  time.Duration
	// Changes gets what is notified, and Status what becomes of the subscription.
	Changes, Status io.Writer
}

// Run serves Notify on l until ctx ends, and closes it.
func Run(ctx context.Context, l net.Listener, o Options) error {
	failed := make(chan error, 1)
	fail := func(err error) {
		select {
		case failed <- err:
		default: // the first says enough
		}
	}
	server := &http.Server{Handler: newReceiver(o.Changes, fail), ReadHeaderTimeout: requestTimeout}
	go func() { fail(server.Serve(l)) }()
	defer func() {
		last, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		if server.Shutdown(last) != nil {
			_ = server.Close() // what was not answered is sent again
		}
	}()

	s := &subscriber{Options: o}
	if err := s.send(ctx, false); err != nil {
		return fmt.Errorf("subscribe: %w", err)
	}
	fmt.Fprintf(o.Status, "subscribed as %s; waiting on %s for changes, until Ctrl-C\n", o.Subscribe.FrontEndID, l.Addr())
	err := s.renew(ctx, failed)
	if unsubscribeErr := s.send(context.WithoutCancel(ctx), true); unsubscribeErr != nil {
		return errors.Join(err, fmt.Errorf("unsubscribe: %w; the subscription ends by itself within %v", unsubscribeErr, o.Lifetime))
	}
	fmt.Fprintln(o.Status, "unsubscribed")
	return err
}

type subscriber struct {
	Options
	lastID int64
}

func (s *subscriber) renew(ctx context.Context, failed <-chan error) error {
	const triesInLifetime = 5
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-failed:
			return err
		case <-time.After(s.Lifetime / triesInLifetime):
		}
		// It is seen through, or it could overtake the request that unsubscribes.
		if err := s.send(context.WithoutCancel(ctx), false); err != nil {
			fmt.Fprintln(s.Status, "the subscription was not renewed, so changes may be missed:", err)
		}
	}
}

func (s *subscriber) send(ctx context.Context, unsubscribe bool) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	s.lastID++
	body := s.Subscribe
	body.Unsubscribe, body.ExpiryTime = unsubscribe, new(time.Now().Add(s.Lifetime))
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.URL, bytes.NewReader(annexa.Request(soap.V12, "", s.lastID, &body)))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", soap.V12.ContentType())
	request.SetBasicAuth(s.Name, s.Password)
	answer, err := s.Client.Do(request)
	if err != nil {
		return fmt.Errorf("%w; is udgate running there? --url names another", err)
	}
	defer answer.Body.Close()
	text, err := io.ReadAll(io.LimitReader(answer.Body, maxAnswer))
	if answer.StatusCode/100 != 2 {
		reason := annexa.FaultReason(string(text), answer.Header.Get("Content-Type"))
		return fmt.Errorf("%s: %s", answer.Status, legible(cmp.Or(reason, "the answer has no Fault")))
	}
	return err
}
