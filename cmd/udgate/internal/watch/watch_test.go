package watch

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/annexa"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestItRenewsThroughAFailureAndUnsubscribes(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var requests []annexa.Subscribe // they come one at a time
	udr := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		received, _ := annexa.Read(string(body), "", annexa.ReadSubscribe)
		switch requests = append(requests, received.Body); len(requests) {
		case 2:
			w.WriteHeader(http.StatusServiceUnavailable)
		case 3:
			stop()
		}
	}))
	err := Run(ctx, testenv.Listen(t), Options{
		Client: udr.Client(), URL: udr.URL, Lifetime: 50 * time.Millisecond, Changes: io.Discard, Status: io.Discard,
		Subscribe: annexa.Subscribe{Requested: []annexa.RequestedData{{DN: "dc=udr", Conditions: []annexa.Operation{annexa.Add}}}},
	})
	udr.Close()
	if err != nil || len(requests) < 4 {
		t.Fatalf("%v after %d requests", err, len(requests))
	}
	if renewal := requests[2]; renewal.Unsubscribe || !renewal.ExpiryTime.After(*requests[0].ExpiryTime) || !requests[len(requests)-1].Unsubscribe {
		t.Errorf("the requests were %+v", requests)
	}
}

func TestAValueCannotPassForLinesOrSteerTheTerminal(t *testing.T) {
	got := format(annexa.Notification{{DN: "cn=é", Operation: annexa.Add, Attributes: []annexa.Attribute{{Name: "cn", After: []string{"a\ndelete \u009b2J"}}}}})
	if want := "add cn=é\n  + cn: \"a\\ndelete \\u009b2J\"\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
