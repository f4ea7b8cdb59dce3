package watch

import (
	"errors"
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
	bodies *httpbody.Reader
	fail   func(error)

	mu  sync.Mutex
	out io.Writer
}

func newReceiver(out io.Writer, fail func(error)) *receiver {
	return &receiver{out: out, fail: fail, bodies: httpbody.NewReader(maxNotify, maxNotify, time.Minute)}
}

// theUDR is taken to be the sender of every request.
type theUDR struct{}

func (theUDR) Identify(string, bool) (string, error) { return "", nil }
func (theUDR) Admit() error                          { return nil }

func (rc *receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body := rc.bodies.Open(w, r, theUDR{})
	defer body.Release()
	text, err := body.Read()
	refusal, _ := errors.AsType[*httpbody.Error](err) // theUDR has no errors of its own
	notify, fault := annexa.Read(text, r.Header.Get("Content-Type"), annexa.ReadNotification)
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
