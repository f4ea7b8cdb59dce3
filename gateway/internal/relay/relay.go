package gateway

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/httppost"
)

// maxRelayedAnswer bounds the answer to a Subscribe or a Notify, which is an
// empty Body or a Fault (TS 29.335 §6.6, §6.7).
const maxRelayedAnswer = 1 << 20

// relay posts the request's body to target, and passes back the answer's body,
// content type and status, byte for byte. peer names the target in a Fault.
func (x *exchange) relay(peer, target string, credentials *url.Userinfo) {
	answer, err := x.post(target, credentials)
	if err != nil {
		x.log.Warn("a message could not be passed on", zap.String("to", peer), zap.Error(err))
		status, what := http.StatusBadGateway, "could not be reached, or broke off"
		if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
			status, what = http.StatusGatewayTimeout, fmt.Sprintf("did not answer within %v (relay_timeout)", x.limits.RelayTimeout)
		}
		x.refuse(status, peer+" "+what+"; it is safe to send the message again")
		return
	}
	header := x.reply.w.Header()
	// A nil Content-Type stays absent, where a missing one would be guessed.
	for _, name := range []string{"Content-Type", "Content-Encoding", "Retry-After", "Www-Authenticate"} {
		header[name] = answer.header[name]
	}
	header.Set("Content-Length", strconv.Itoa(len(answer.body)))
	x.reply.w.WriteHeader(answer.status)
	x.reply.status, x.reply.out = answer.status, x.reply.w
	x.reply.send(answer.body)
}

type relayedAnswer struct {
	status int
	header http.Header
	body   []byte
}

func (x *exchange) post(target string, credentials *url.Userinfo) (relayedAnswer, error) {
	request, err := httppost.NewRequest(x.request.Context(), target, strings.NewReader(x.body))
	if err != nil {
		return relayedAnswer{}, err
	}
	for _, name := range []string{"Content-Type", "Soapaction"} {
		request.Header[name] = x.request.Header[name]
	}
	if credentials != nil {
		request.URL.User = credentials
	}
	answer, err := x.relayClient.Do(request)
	if err != nil {
		return relayedAnswer{}, err
	}
	defer answer.Body.Close()
	body, err := io.ReadAll(io.LimitReader(answer.Body, maxRelayedAnswer+1))
	if len(body) > maxRelayedAnswer {
		err = fmt.Errorf("the answer is larger than %d bytes", maxRelayedAnswer)
	}
	return relayedAnswer{answer.StatusCode, answer.Header, body}, err
}
