package gateway_test

import (
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// The default limits are tested on the command, in package e2e.

func TestAClientThatSendsItAllBeforeItReadsGetsTheRefusal(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{BodySize: 1 << 20}), nil)
	conn := r.rawPost(16 << 20) // more than the sockets hold
	_, err := conn.Write(make([]byte, 16<<20))
	testenv.Must(t, err)
	r.rawReply(conn).Want(t, 413, "Fault:Client").Says(t, "body_size")
}

func TestASlowSenderTimesOut(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{ReadTimeout: 300 * time.Millisecond}), byDN)
	done := r.Go("", dt.Delete("stall"))
	running := r.arrived(1)[0]
	r.rawReply(r.rawPost(10)).Want(t, 408, "Fault:Client").Says(t, "read_timeout")

	running.Answer(ldapwire.Success) // the limit has passed for it too, but its body was in time
	(<-done).Want(t, 200, "success")
}

func TestOneIdentityCannotTakeEveryRequest(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{IdentityRequests: 2}), byDN)
	first, second := r.Go("", dt.ID("slow", dt.Subtree("stall"))), r.Go("", dt.ID("slow", dt.Subtree("stall")))
	r.arrived(2)
	r.As("CN=FE", "secret").Do(dt.Delete("a")).Want(t, 503, "!notAttempted").Says(t, "identity_requests")
	r.As("cn=other", "secret").Do(dt.Delete("a")).Want(t, 200, "success")

	r.Do(dt.Abandon("slow")).Want(t, 200)
	(<-first).Want(t, 500, "canceled")
	(<-second).Want(t, 500, "canceled")
	testenv.Eventually(t, "there is room again", func() bool { return r.Do().Status == 200 })
}

func TestTheRateLimitRefusesRequestsAndPacesBatches(t *testing.T) {
	r := newRig(t, limited(gateway.Limits{IdentityRate: 5}), byDN)
	r.Do(slices.Repeat([]string{dt.Delete("a")}, 7)...).Want(t, 200, slices.Repeat([]string{"success"}, 7)...)
	var got dt.Reply
	testenv.Eventually(t, "a request is refused", func() bool {
		got = r.Do(dt.Delete("a"))
		return got.Status != 200
	})
	got.Want(t, 503, "!notAttempted").Says(t, "identity_rate")
	r.As("cn=other", "secret").Do(dt.Delete("a")).Want(t, 200, "success")
}

func TestALargeCorrelationHeaderIsReadOnceForTheAccessLog(t *testing.T) {
	log, lines := observer.New(zap.InfoLevel)
	r := newRig(t, gateway.Config{AccessLog: zap.New(log)}, nil)
	header := `<CorrelationHeader xmlns="urn:headerblock"><msgId>7</msgId>` + strings.Repeat(" ", 1<<20) + `</CorrelationHeader>`
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	r.WithBlocks(header).Do(slices.Repeat([]string{dt.Delete("a")}, 300)...)
	runtime.ReadMemStats(&after)
	same(t, 300, lines.FilterField(zap.String("msg_id", "7")).Len())
	if copies := (after.TotalAlloc - before.TotalAlloc) >> 20; copies > 150 {
		t.Errorf("the header was copied about %d times", copies)
	}
}
