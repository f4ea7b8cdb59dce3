package cluster

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const receiverConfig = `udr:
  applications:
    hss:
      access: [{subtree: "dc=udr", allow: [read, subscribe]}]
  front_ends:
    - {id: hss-1, application: hss, password: hss-secret, notify_url: %q}
`

// receiver is the front end hss-1, which notes the entries that it is told were added.
type receiver struct {
	config string // the file that names it to a core
	// stalling makes it leave requests unanswered, which stalled counts.
	stalling atomic.Bool
	stalled  atomic.Int32

	mu    sync.Mutex
	added []string // in order of first arrival, since delivery is at least once
}

func startReceiver(t *testing.T) *receiver {
	r := &receiver{}
	server := httptest.NewServer(r)
	t.Cleanup(server.Close)
	r.config = testenv.File(t, "udgate.yaml", fmt.Sprintf(receiverConfig, server.URL))
	return r
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body) // one that is cut off fails below
	if r.stalling.Load() {
		r.stalled.Add(1)
		<-request.Context().Done()
		return
	}
	notify, fault := annexa.Read(string(body), request.Header.Get("Content-Type"), annexa.ReadNotification)
	if fault != nil {
		notify.Answer(w, http.StatusBadRequest, fault)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, object := range notify.Body {
		if object.Operation == annexa.Add && !slices.Contains(r.added, object.DN) {
			r.added = append(r.added, object.DN)
		}
	}
	notify.Answer(w, http.StatusOK, nil)
}

func (r *receiver) told() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.added)
}

// subscribe asks c to tell hss-1 of each entry that is added to a subscriber.
func subscribe(t *testing.T, c *core) {
	t.Helper()
	message := annexa.Request(soap.V12, "", 1, &annexa.Subscribe{FrontEndID: "hss-1", Requested: []annexa.RequestedData{
		{DN: subscribers, Conditions: []annexa.Operation{annexa.Add}},
	}})
	request, err := http.NewRequest(http.MethodPost, "http://"+c.soap+"/ud", bytes.NewReader(message))
	testenv.Must(t, err)
	request.Header.Set("Content-Type", soap.V12.ContentType())
	request.SetBasicAuth("hss-1", "hss-secret")
	response, err := http.DefaultClient.Do(request)
	testenv.Must(t, err)
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
		t.Fatalf("Subscribe gave %s: %s", response.Status, answer)
	}
}
