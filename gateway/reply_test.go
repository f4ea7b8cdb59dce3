package gateway_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func TestOnlyASearchOverOneMiBStopsWaitingForTheStatus(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	r.Do(dt.Subtree("entries=950,code=3")).Want(t, 504, "timeLimitExceeded")
	r.Do(dt.Subtree("entries=1200,code=3")).Want(t, 200, "timeLimitExceeded")
	r.Do(dt.Subtree("entries=900"), dt.Subtree("entries=900"), dt.Delete("code=32")).Want(t, 404, "success", "success", "noSuchObject")
	r.Batch(resume, dt.Delete("code=32"), dt.Subtree("entries=1200")).Want(t, 404, "noSuchObject", "success")
}

func TestASearchStreamsBeforeItEnds(t *testing.T) {
	allSent := make(chan struct{})
	r := newRig(t, gateway.Config{}, fakeldap.OnOperations(func(r *fakeldap.Request) {
		sendEntries(r, 1500)
		close(allSent)
	}))
	response, err := r.Send(t.Context(), strings.NewReader(dt.Batch("", dt.Subtree("dc=large"))))
	testenv.Must(t, err)
	defer response.Body.Close()
	start := make([]byte, 1<<20)
	_, err = io.ReadFull(response.Body, start)
	testenv.Must(t, err)

	search := r.arrived(1)[0]
	go func() {
		<-allSent
		search.Answer(ldapwire.Success)
	}()
	same(t, 1500, len(r.Read(response, io.MultiReader(bytes.NewReader(start), response.Body)).Want(t, 200, "success").Responses[0].Entries))
}

func TestASlowReaderHoldsUpNobodyAndTimesOut(t *testing.T) {
	const endless = 1_000_000
	var sent atomic.Int64
	r := newRig(t, limited(gateway.Limits{WriteTimeout: time.Second}), fakeldap.On[*ldapwire.SearchRequest](func(r *fakeldap.Request) {
		go func() {
			for n := 0; n < endless && len(r.Conn.Received()) < 3; n += 100 { // until the Abandon
				sent.Add(int64(sendEntries(r, 100)))
			}
		}()
	}))
	response, err := r.Send(t.Context(), strings.NewReader(dt.Batch("", dt.Subtree("dc=large"))))
	testenv.Must(t, err)
	defer response.Body.Close()
	r.Do(dt.Delete("cn=a")).Want(t, 200, "success")

	testenv.Eventually(t, "the search is abandoned", func() bool { return len(fakeldap.Only[*ldapwire.AbandonRequest](r.ldap.Operations())) == 1 })
	if sent.Load() > endless/10 {
		t.Errorf("the server got rid of %d entries that nobody read", sent.Load())
	}
	if _, err := io.Copy(io.Discard, response.Body); err == nil {
		t.Error("the reply that was cut short looks complete")
	}
}

func TestALargeReplyIsCompressedOnRequest(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	for _, entries := range []string{"entries=100", "entries=2000"} {
		request := dt.Batch("", dt.Subtree(entries))
		response, err := r.WithHeader("Accept-Encoding", "deflate, GZIP;q=0.5").Send(t.Context(), strings.NewReader(request))
		testenv.Must(t, err)
		body, err := gzip.NewReader(response.Body)
		testenv.Must(t, err)
		same(t, r.WithHeader("Accept-Encoding", "gzip; q=0.0").Post(request).Body, r.Read(response, body).Body)
		testenv.Must(t, response.Body.Close())
	}
	r.WithHeader("Accept-Encoding", "gzip").Do(dt.Read("entries=1")).Want(t, 200, "success")
}

func TestAReplyThatCannotBeHeldStopsItsBatch(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{HeldReplies: 1 << 20}), byDN)
	large := dt.Subtree("entries=800")
	for range 2 { // what the first time took is given back
		r.Do(large, dt.Delete("a")).Want(t, 200, "success", "success")
		r.Do(large, large, dt.Delete("b")).Want(t, 503, "success", "success", "!notAttempted").Says(t, "held_replies")
	}
	r.At("/dsml").Do(large, large, dt.Delete("c")).Want(t, 200, slices.Repeat([]string{"success"}, 3)...)
}
