package relay

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/udgate/udgate/gateway/internal/outcome"
	"github.com/udgate/udgate/internal/httppost"
	"github.com/udgate/udgate/internal/quota"
)

// maxAnswer bounds the answer to a Subscribe or a Notify, which is an empty Body
// or a Fault (TS 29.335 §6.6, §6.7).
const maxAnswer = 1 << 20

// smallAnswer is the size up to which an answer is charged to nobody.
const smallAnswer = 16 << 10

// A Relay keeps connections to the UDR and to the front ends.
type Relay struct {
	client  *http.Client
	timeout time.Duration
	log     *zap.Logger
}

// New returns a relay that gives each message the timeout. trust may be nil.
func New(trust *tls.Config, timeout time.Duration, log *zap.Logger) *Relay {
	const idlePerHost = 64
	return &Relay{client: httppost.NewClient(trust, timeout, idlePerHost), timeout: timeout, log: log}
}

// Close ends the connections that are idle.
func (r *Relay) Close() {
	r.client.CloseIdleConnections()
}

// A Peer is where a message goes.
type Peer struct {
	// Name, such as "the UDR", stands for the peer in a Fault and in the log.
	Name string
	URL  string
	// Credentials, unless they are nil, replace those in the URL.
	Credentials *url.Userinfo
}

// An Answer is what a peer replied, with the header fields that are to go back.
type Answer struct {
	Status int
	Header http.Header
	Body   []byte
}

// Pass posts the body of a request to a peer. A large answer is charged to memory.
func (r *Relay) Pass(original *http.Request, body string, to Peer, memory *quota.Claim) (Answer, *outcome.Failure) {
	answer, err := r.post(original, body, to, memory)
	if err == nil {
		return answer, nil
	}
	r.log.Warn("a message could not be passed on", zap.String("to", to.Name), zap.Error(err))
	status, what := http.StatusBadGateway, "could not be reached, or broke off"
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		status, what = http.StatusGatewayTimeout, fmt.Sprintf("did not answer within %v (relay_timeout)", r.timeout)
	}
	return Answer{}, &outcome.Failure{Status: status, Message: to.Name + " " + what + "; it is safe to send the message again"}
}

func (r *Relay) post(original *http.Request, body string, to Peer, memory *quota.Claim) (Answer, error) {
	request, err := httppost.NewRequest(original.Context(), to.URL, strings.NewReader(body))
	if err != nil {
		return Answer{}, err
	}
	// Some front ends know SOAPAction only in this spelling, which net/http would change.
	request.Header["Content-Type"], request.Header["SOAPAction"] = original.Header["Content-Type"], original.Header["Soapaction"]
	if to.Credentials != nil {
		request.URL.User = to.Credentials
	}
	response, err := r.client.Do(request)
	if err != nil {
		return Answer{}, err
	}
	defer response.Body.Close()
	answer := Answer{Status: response.StatusCode, Header: http.Header{}}
	// A nil Content-Type stays absent, where a missing one would be guessed.
	for _, name := range []string{"Content-Type", "Content-Encoding", "Retry-After", "Www-Authenticate"} {
		answer.Header[name] = response.Header[name]
	}
	answer.Body, err = readAnswer(original.Context(), response.Body, memory)
	return answer, err
}

func readAnswer(ctx context.Context, source io.Reader, memory *quota.Claim) ([]byte, error) {
	start, err := io.ReadAll(io.LimitReader(source, smallAnswer))
	if err != nil || len(start) < smallAnswer {
		return start, err
	}
	if err := memory.Take(ctx, 2*maxAnswer); err != nil { // a buffer that grows
		return nil, err
	}
	answer, err := io.ReadAll(io.LimitReader(io.MultiReader(bytes.NewReader(start), source), maxAnswer+1))
	if len(answer) > maxAnswer {
		return nil, fmt.Errorf("the answer is larger than %d bytes", maxAnswer)
	}
	return answer, err
}
