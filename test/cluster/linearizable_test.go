package cluster

import (
	"math"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// state is two values of a subscriber, which lie in different entries.
type state struct{ sqn, ambr string }

type kind int

const (
	read     kind = iota // both values, in one search
	write                // sqn
	swap                 // sqn, under an assertion on it
	transact             // ambr and then, under an assertion, sqn
	kinds
)

type input struct {
	kind            kind
	subscriber      int
	expected, value string
}

type output struct {
	seen             state
	refused, unknown bool
}

// step is the sequential specification. An update with an unknown outcome never
// returns, so the checker may place it after all else, which is to leave it out.
func step(before state, in input, out output) (legal bool, after state) {
	if in.kind == read {
		return out.seen == before, before
	}
	if in.kind != write && before.sqn != in.expected {
		return out.refused || out.unknown, before
	}
	if after = (state{in.value, before.ambr}); in.kind == transact {
		after.ambr = in.value
	}
	return !out.refused, after
}

var model = porcupine.Model{
	Init: func() any { return state{"0", "0"} },
	Step: func(before, in, out any) (bool, any) { return step(before.(state), in.(input), out.(output)) },
}

func replace(dn, attribute, value string) *ldapwire.ModifyRequest {
	return &ldapwire.ModifyRequest{DN: dn, Changes: []ldapwire.Change{
		{Operation: ldapwire.ChangeReplace, Attribute: ldapwire.Attribute{Type: attribute, Values: []string{value}}},
	}}
}

func (s *session) perform(in input) reply {
	root := subscriber(in.subscriber)
	setSQN := replace("profile=auth,"+root, "sqn", in.value)
	assertion := ldapwire.Control{Type: ldapext.OIDAssertion, Critical: true,
		Value: ldapwire.AppendFilter(nil, ldapwire.EqualityMatch{Type: "sqn", Value: in.expected})}
	switch in.kind {
	case read:
		return s.do(search(root, ldapwire.ScopeWholeSubtree))
	case write:
		return s.do(setSQN)
	case swap:
		return s.do(setSQN, assertion)
	}
	return s.transact(func(txn ldapwire.Control) {
		s.do(replace("profile=eps,"+root, "ambrUplink", in.value), txn)
		s.do(setSQN, txn, assertion)
	})
}

func (r reply) state() (seen state) {
	for _, e := range r.entries {
		for _, a := range e.Attributes {
			switch a.Type {
			case "sqn":
				seen.sqn = a.Values[0]
			case "ambrUplink":
				seen.ambr = a.Values[0]
			}
		}
	}
	return seen
}

// history has the operations on each subscriber.
type history struct {
	clock, answered atomic.Int64

	mu         sync.Mutex
	operations [2][]porcupine.Operation
}

// work runs one random operation, and records it unless it is known to be void.
func (h *history) work(t *testing.T, c *client, lastSeen []string) {
	s := c.session()
	called := h.clock.Add(1)
	in := input{kind: kind(c.IntN(int(kinds))), subscriber: c.IntN(len(lastSeen)), value: strconv.FormatInt(called, 10)}
	in.expected = lastSeen[in.subscriber]
	r := s.perform(in)
	returned := h.clock.Add(1)
	out := output{seen: r.state(), refused: r.Code == ldapwire.AssertionFailed, unknown: r.unknown()}
	switch {
	case r.putOff(), out.unknown && in.kind == read:
		return
	case out.unknown:
		returned = math.MaxInt64
	case r.ok() && in.kind == read:
		lastSeen[in.subscriber] = out.seen.sqn
	case r.ok():
		lastSeen[in.subscriber] = in.value
	case !out.refused:
		t.Errorf("%+v gave %+v", in, r.Result)
	}
	h.answered.Add(1)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.operations[in.subscriber] = append(h.operations[in.subscriber], porcupine.Operation{Input: in, Call: called, Output: out, Return: returned})
}

func TestHistoriesAreLinearizableWhileCoresAreKilled(t *testing.T) {
	const clients, kills, betweenKills = 6, 8, 150
	cores := startCores(t, 3, "--store", testenv.PostgresURL(t))
	var h history
	zero(t, newClient(0, cores...), len(h.operations))

	stop := inBackground(t, clients, cores, func(int) func(*client) {
		lastSeen := []string{"0", "0"}
		return func(c *client) { h.work(t, c, lastSeen) }
	})
	victims := rand.New(rand.NewPCG(*seed, clients))
	for range kills {
		goal := h.answered.Load() + betweenKills
		testenv.Eventually(t, "operations are answered", func() bool { return h.answered.Load() >= goal })
		victim := cores[victims.IntN(len(cores))]
		victim.Kill()
		victim.start(t)
		victim.awaitReady(t)
	}
	stop()

	for i, operations := range h.operations {
		requireVariety(t, operations)
		if verdict := porcupine.CheckOperationsTimeout(model, operations, time.Minute); verdict != porcupine.Ok {
			t.Errorf("the verdict on the %d operations of subscriber %d is %s (-seed=%d)", len(operations), i, verdict, *seed)
		}
	}
}

// zero gives the first n subscribers the model's initial state.
func zero(t *testing.T, c *client, n int) {
	defer c.close()
	for i := range n {
		for _, in := range []input{{kind: write, subscriber: i, value: "0"}, {kind: transact, subscriber: i, expected: "0", value: "0"}} {
			if r := c.session().perform(in); !r.ok() {
				t.Fatalf("%+v gave %+v", in, r.Result)
			}
		}
	}
}

// requireVariety keeps a history of nothing but refusals from passing.
func requireVariety(t *testing.T, operations []porcupine.Operation) {
	var done [kinds]int
	var refused, unknown int
	for _, op := range operations {
		switch out := op.Output.(output); {
		case out.refused:
			refused++
		case out.unknown:
			unknown++
		default:
			done[op.Input.(input).kind]++
		}
	}
	t.Logf("done by kind %v, refused %d, unknown %d", done, refused, unknown)
	if min(done[read], done[write], done[swap], done[transact], refused) == 0 {
		t.Error("the history lacks a kind of outcome")
	}
}
