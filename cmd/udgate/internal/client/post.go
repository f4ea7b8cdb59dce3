package client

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
	"github.com/udgate/udgate/ldapwire"
)

// AtomicBlock is the header block that makes a batch one transaction.
var AtomicBlock = `<` + soap.AtomicHeader.Local + ` xmlns="` + soap.AtomicHeader.Space + `" soap:mustUnderstand="true"/>`

// An Endpoint is a gateway's route, and who posts to it.
type Endpoint struct {
	HTTP                *http.Client
	URL, Name, Password string
}

// Post sends a batch under those header blocks, and again after a pause while the
// gateway is too busy to start on it. A Fault is an error. A batch with an update runs
// to its end even if ctx ends, so that its outcome is known.
func (e Endpoint) Post(ctx context.Context, blocks string, batch dsml.Batch) (dsmlreply.Reply, error) {
	const patience = 30 * time.Second
	envelope := soap.Message{Version: soap.V12, Blocks: []byte(blocks)}
	body := envelope.AppendEnd(batch.Append(envelope.AppendStart(nil)))
	running := ctx
	if slices.ContainsFunc(batch.Requests, isNoSearch) {
		running = context.WithoutCancel(ctx)
	}
	for pause, waited := 50*time.Millisecond, time.Duration(0); ; pause = min(2*pause, time.Second) {
		reply, status, err := e.postOnce(running, body)
		busy := (status == http.StatusServiceUnavailable || len(reply.Responses) > 0) && !slices.ContainsFunc(reply.Responses, wasAttempted)
		if err != nil || !busy || waited >= patience {
			if err == nil && reply.FaultCode != "" {
				err = fmt.Errorf("the gateway refused the batch with status %d: %s", status, OneLine(reply.FaultReason))
			}
			return reply, err
		}
		select {
		case <-time.After(pause):
			waited += pause
		case <-ctx.Done():
			return reply, ctx.Err()
		}
	}
}

func isNoSearch(r dsml.Request) bool {
	_, search := r.Op.(*ldapwire.SearchRequest)
	return !search
}

func wasAttempted(r dsmlreply.Response) bool {
	return r.ErrorType != string(dsml.NotAttempted)
}

func (e Endpoint) postOnce(ctx context.Context, body []byte) (reply dsmlreply.Reply, status int, err error) {
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, e.URL, bytes.NewReader(body))
	if err != nil {
		return reply, 0, err
	}
	request.Header.Set("Content-Type", soap.V12.ContentType())
	if e.Name != "" {
		request.SetBasicAuth(e.Name, e.Password)
	}
	response, err := e.HTTP.Do(request)
	switch {
	case errors.Is(err, context.Canceled):
		return reply, 0, context.Canceled
	case err != nil && !connected.Load():
		return reply, 0, fmt.Errorf("the gateway cannot be reached: is it running, and is --url right? %w", err)
	case err != nil:
		return reply, 0, unknown{err}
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
		err = unknown{fmt.Errorf("status %d: %w", response.StatusCode, err)}
	}
	return reply, response.StatusCode, err
}
