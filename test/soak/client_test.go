package soak

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// What may come of a request during a fault. Any other error is udgate's.
var (
	errRefused  = errors.New("refused, with nothing changed")
	errUnknown  = errors.New("not completed")
	errNoAnswer = errors.New("no answer")
)

func excused(err error) bool {
	return errors.Is(err, errRefused) || errors.Is(err, errUnknown) || errors.Is(err, errNoAnswer)
}

// client is the administrator at a gateway that may die at any moment.
type client struct {
	url  string
	http *http.Client
}

func newClient(t *testing.T, url string) client {
	c := client{url, &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 32, DisableCompression: true}}}
	t.Cleanup(c.http.CloseIdleConnections)
	return c
}

func (c client) post(ctx context.Context, message string) (status int, body []byte, err error) {
	hung := errors.New("udgate has not answered for a minute")
	ctx, cancel := context.WithTimeoutCause(ctx, time.Minute, hung)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url+"/ud", strings.NewReader(message))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", "text/xml")
	request.SetBasicAuth("admin", testenv.AdminPassword)
	response, err := c.http.Do(request)
	if err == nil {
		defer response.Body.Close()
		if body, err = io.ReadAll(response.Body); err == nil {
			return response.StatusCode, body, nil
		}
	}
	if errors.Is(context.Cause(ctx), hung) {
		return 0, nil, hung
	}
	return 0, nil, fmt.Errorf("%w: %w", errNoAnswer, err)
}

func (c client) batch(ctx context.Context, header, attributes string, requests ...string) ([]dsmlreply.Response, error) {
	_, body, err := c.post(ctx, dsmltest.Envelope(header, dsmltest.Batch(attributes, requests...)))
	if err != nil {
		return nil, err
	}
	reply, err := dsmlreply.Parse(body)
	if err != nil || len(reply.Responses) == 0 {
		return nil, errors.Join(err, fmt.Errorf("the reply has no response: %.500s", body))
	}
	return reply.Responses, nil
}

// do sends one request, and returns an error unless it succeeded.
func (c client) do(ctx context.Context, request string) (dsmlreply.Response, error) {
	responses, err := c.batch(ctx, "", "", request)
	if err != nil {
		return dsmlreply.Response{}, err
	}
	return responses[0], outcome(responses[0])
}

// outcome reads a response as docs/reference/soap.md tells a front end to.
func outcome(r dsmlreply.Response) error {
	said := fmt.Sprintf("%s %d %q", r.ErrorType, r.Code, r.Diagnostic)
	switch {
	case r.ErrorType == "" && r.Code == ldapwire.Success:
		return nil
	case r.Diagnostic == "":
		return fmt.Errorf("a failure with no reason: %s", said)
	case strings.HasPrefix(r.Diagnostic, "outcome unknown"), r.Code == ldapwire.TimeLimitExceeded, r.Code == ldapwire.Canceled:
		return fmt.Errorf("%w: %s", errUnknown, said)
	case r.Code == ldapwire.Unavailable, r.Code == ldapwire.Busy,
		r.ErrorType == "notAttempted", r.ErrorType == "couldNotConnect", r.ErrorType == "connectionClosed", r.ErrorType == "other":
		return fmt.Errorf("%w: %s", errRefused, said)
	}
	return fmt.Errorf("an unexpected failure: %s", said)
}

// subscribe asks for every change of a sequence number.
func (c client) subscribe(ctx context.Context) error {
	data := annexa.RequestedData{ObjectClass: "udrAuthData", Conditions: []annexa.Operation{annexa.Add, annexa.Modify}}
	request := annexa.Subscribe{FrontEndID: "admin", Requested: []annexa.RequestedData{data}}
	status, body, err := c.post(ctx, string(annexa.Request(soap.V11, "", 1, &request)))
	switch {
	case err != nil || status == http.StatusOK:
		return err
	case status > http.StatusInternalServerError && annexa.FaultReason(string(body), "text/xml") != "":
		return fmt.Errorf("%w: Subscribe: %s", errRefused, body)
	}
	return fmt.Errorf("the answer to Subscribe is %d: %s", status, body)
}
