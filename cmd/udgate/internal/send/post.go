package send

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"slices"
	"sync/atomic"
	"time"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/soap"
)

// errUnknown marks a batch that the gateway may have run.
var errUnknown = errors.New("outcome unknown")

func (in *input) envelope() soap.Message {
	m := soap.Message{Version: soap.V12}
	if in.atomic {
		m.Blocks = []byte(`<` + soap.AtomicHeader.Local + ` xmlns="` + soap.AtomicHeader.Space + `" soap:mustUnderstand="true"/>`)
	}
	return m
}

// post sends a batch, and again after a pause while the gateway is too busy to
// start on it.
func (s *sender) post(ctx context.Context, batch dsml.Batch) (dsmlreply.Reply, error) {
	const mostTries = 30
	envelope := s.in.envelope()
	body := envelope.AppendEnd(batch.Append(envelope.AppendStart(nil)))
	for try := 1; ; try++ {
		// An interrupt lets the batch finish, so that its outcome is known.
		reply, status, err := s.postOnce(context.WithoutCancel(ctx), body)
		attempted := func(r dsmlreply.Response) bool { return r.ErrorType != string(dsml.NotAttempted) }
		busy := (status == http.StatusServiceUnavailable || len(reply.Responses) > 0) && !slices.ContainsFunc(reply.Responses, attempted)
		if err != nil || !busy || try == mostTries {
			if err == nil && reply.FaultCode != "" {
				err = fmt.Errorf("the gateway refused the batch with status %d: %s", status, reply.FaultReason)
			}
			return reply, err
		}
		select {
		case <-time.After(time.Second):
		case <-ctx.Done():
			return reply, ctx.Err()
		}
	}
}

func (s *sender) postOnce(ctx context.Context, body []byte) (reply dsmlreply.Reply, status int, err error) {
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.URL, bytes.NewReader(body))
	if err != nil {
		return reply, 0, err
	}
	request.Header.Set("Content-Type", soap.V12.ContentType())
	if s.Name != "" {
		request.SetBasicAuth(s.Name, s.Password)
	}
	response, err := s.Client.Do(request)
	if err != nil && !connected.Load() {
		return reply, 0, fmt.Errorf("the gateway cannot be reached: is it running, and is --url right? %w", err)
	}
	if err != nil {
		return reply, 0, fmt.Errorf("%w: %w", errUnknown, err)
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err == nil {
		reply, err = dsmlreply.Parse(answer)
	}
	switch {
	case err == nil:
	case response.StatusCode >= http.StatusMultipleChoices && response.StatusCode < http.StatusInternalServerError:
		err = fmt.Errorf("the answer is %s, and not SOAP: does --url end in /dsml?", response.Status)
	default:
		err = fmt.Errorf("%w: status %d: %w", errUnknown, response.StatusCode, err)
	}
	return reply, response.StatusCode, err
}
