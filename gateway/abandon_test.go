package gateway_test

import (
	"context"
	"strings"
	"testing"

	"github.com/udgate/udgate/gateway"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/ldapwire"
)

// abandons checks that one request is the LDAP Abandon of another.
func abandons(t *testing.T, abandon, victim *fakeldap.Request) {
	t.Helper()
	same(t, &ldapwire.AbandonRequest{MessageID: victim.ID}, abandon.Op)
	same(t, true, abandon.Conn == victim.Conn)
}

func TestAbandonFromAnotherRequest(t *testing.T) {
	for request, want := range map[string]struct{ outcome, says string }{
		dt.Subtree("stall"):           {"canceled", `code="118"`},
		dt.Subtree("entries=2,stall"): {"canceled", "incomplete"},
		dt.Read("stall"):              {"canceled", `code="118"`},
		dt.Delete("stall"):            {"!connectionClosed", "outcome unknown"},
	} {
		r := newRig(t, gateway.Config{}, byDN)
		done := r.Go("", dt.ID("slow", request), dt.Delete("never"))
		r.arrived(1)
		r.As("CN = fe", "secret").Do(dt.Controlled("1.2.3", nil, dt.Abandon("slow"))).Want(t, 200)
		(<-done).Want(t, 500, want.outcome).Says(t, want.says)
		arrived := r.arrived(2)
		abandons(t, arrived[1], arrived[0])
		same(t, []ldapwire.Control{{Type: "1.2.3", Critical: true}}, arrived[1].Controls)
	}
}

func TestAbandonFromTheSameBatch(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	r.Batch(parallel+resume, dt.ID(1, dt.Subtree("stall")), dt.Abandon(1), dt.Delete("next")).Want(t, 500, "canceled", "success")
	arrived := r.arrived(3)
	abandons(t, fakeldap.Only[*ldapwire.AbandonRequest](arrived)[0], fakeldap.Only[*ldapwire.SearchRequest](arrived)[0])
}

func TestAbandonSparesWhatItDoesNotMean(t *testing.T) {
	r := newRig(t, gateway.Config{}, func(r *fakeldap.Request) {
		if bind, ok := r.Op.(*ldapwire.BindRequest); ok && bind.Password != "secret" {
			r.Answer(ldapwire.InvalidCredentials)
			return
		}
		byDN(r)
	})
	done := r.Go("", dt.ID(1, dt.Delete("stall")))
	running := r.arrived(1)[0]
	r.As("cn=other", "secret").Do(dt.Abandon(1)).Want(t, 200)
	r.As("cn=fe", "wrong").Do(dt.Abandon(1)).Want(t, 401, "!authenticationFailed")
	r.Do(dt.Abandon(2)).Want(t, 200)
	r.Do(dt.ID(1, dt.Delete("its own")), dt.Abandon(1)).Want(t, 200, "success")
	running.Answer(ldapwire.Success)
	(<-done).Want(t, 200, "success")
	same(t, 2, len(r.ldap.Operations()))
}

func TestAClientThatLeavesAbandons(t *testing.T) {
	r := newRig(t, gateway.Config{}, byDN)
	ctx, leave := context.WithCancel(t.Context())
	go func() {
		if response, err := r.Send(ctx, strings.NewReader(dt.Batch(resume, dt.Subtree("stall"), dt.Delete("never")))); err == nil {
			_ = response.Body.Close()
		}
	}()
	r.arrived(1)
	leave()
	arrived := r.arrived(2)
	abandons(t, arrived[1], arrived[0])
	r.http.Close() // waits for the handler
	same(t, 2, len(r.ldap.Operations()))
}
