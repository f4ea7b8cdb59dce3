package gateway_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// On budgets this small, every kind of wait meets every other.
func TestUnderPressureEachSearchIsWholeOrSaysSoAndNothingLeaks(t *testing.T) {
	testenv.Slow(t)
	r := newRig(t, limited(gateway.Limits{HeldReplies: 3 * mebibyte, StreamedSearches: 1}), byDN)
	var clients sync.WaitGroup
	for client := range uint64(12) {
		c, random := r.As(fmt.Sprint("cn=", client%3), "secret"), rand.New(rand.NewPCG(client, 0))
		clients.Go(func() {
			for range 3 {
				var requests []string
				for range 6 {
					entries := []int{0, 1, 80, 400, 1100}[random.IntN(5)]
					requests = append(requests, dt.ID(entries, dt.Subtree(fmt.Sprint("entries=", entries))), dt.ID(0, dt.Delete("a")))
				}
				attributes := []string{"", parallel, unordered}[random.IntN(3)] + resume
				got := c.At([]string{"/ud", "/dsml"}[random.IntN(2)]).Batch(attributes, requests...)
				same(t, len(requests), len(got.Responses))
				wholeOrStopped(t, got, attributes != unordered+resume)
			}
		})
	}
	clients.Wait()
	same(t, true, len(fakeldap.Only[*ldapwire.DeleteRequest](r.ldap.Operations())) <= 12*3*6)
	r.awaitMetric(`udgate_gateway_held_bytes{kind="replies"} 0`)
	for _, resource := range []string{"read_ahead_bytes", "streamed_searches"} {
		for caller := range 3 {
			same(t, 0, r.metric(fmt.Sprintf(`udgate_gateway_share_used{caller="cn=%d",resource=%q}`, caller, resource)))
		}
	}
}

func wholeOrStopped(t *testing.T, got dt.Reply, ordered bool) {
	outcomes := got.Outcomes()
	for i, response := range got.Responses {
		if outcomes[i] == "success" {
			same(t, *response.RequestID, fmt.Sprint(len(response.Entries)))
		} else {
			got.Says(t, "held_replies")
		}
	}
	if first := slices.Index(outcomes, "!notAttempted"); ordered && first >= 0 {
		same(t, []string{"!notAttempted"}, slices.Compact(outcomes[first:]))
	}
}
