package watch

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/httpbody"
	"github.com/udgate/udgate/internal/soap"
)

const maxNotify = 256 << 20

// receiver answers Notify, once it has printed it.
type receiver struct {
	bodies httpbody.Reader
	fail   func(error)

	mu  sync.Mutex
	out io.Writer
}

func newReceiver(out io.Writer, fail func(error)) *receiver {
	return &receiver{out: out, fail: fail, bodies: httpbody.Reader{MaxSize: maxNotify, Timeout: time.Minute, Held: &httpbody.Budget{Limit: maxNotify}}}
}

func (rc *receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, refusal := rc.bodies.Read(w, r)
	defer rc.bodies.Held.Give(len(body))
	notify, fault := annexa.Read(body, r.Header.Get("Content-Type"), annexa.ReadNotification)
	switch {
	case refusal != nil:
		notify.Answer(w, refusal.Status, soap.FaultFor(refusal))
	case fault != nil:
		notify.Answer(w, fault.Status(), fault)
	case rc.print(notify) != nil:
		notify.Answer(w, http.StatusServiceUnavailable, &soap.Fault{Code: soap.Receiver, Reason: "the notification could not be printed"})
	default:
		notify.Answer(w, http.StatusOK, nil)
	}
}

func (rc *receiver) print(notify *annexa.Received[annexa.Notification]) error {
	msgID, _ := notify.Correlation.IDs()
	rc.mu.Lock()
	defer rc.mu.Unlock()
	_, err := fmt.Fprintf(rc.out, "\n# %s, msgId %s\n%s", time.Now().Format(time.TimeOnly), legible(msgID), format(notify.Body))
	if err != nil {
		rc.fail(err)
	}
	return err
}

// format writes a notification in the manner of a diff.
func format(n annexa.Notification) string {
	var text strings.Builder
	for _, o := range n {
		verb := string(o.Operation)
		if o.Operation == annexa.None {
			verb = "of"
		}
		fmt.Fprintf(&text, "%s %s\n", verb, legible(o.DN))
		for _, a := range o.Attributes {
			for i, values := range [...][]string{a.Before, a.After, a.Current} {
				for _, value := range values {
					fmt.Fprintf(&text, "  %c %s: %s\n", "-+ "[i], legible(a.Name), legible(value))
				}
			}
		}
	}
	return text.String()
}

// legible quotes text that could pass for more lines, or steer a terminal.
func legible(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
