package soak

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/ldapwire"
)

const subscribersDN = "ou=subscribers,dc=udr"

// A subscriber is changed in numbered steps by one goroutine, and its sqn counts
// them, so that sqn says what all else must be. An even step is one update. An
// odd one is an atomic batch that changes every entry.
//
// A step asserts the sqn before it. So a step in doubt can be sent again, and
// one that was lost or run twice shows at once.
type subscriber struct {
	id      int
	padding int  // bytes that an odd step writes, to fill the store's tables
	done    int  // steps that are known to have taken effect
	inDoubt bool // whether the next one may have, too
}

func newSubscribers(n, padding int) (all []*subscriber) {
	for id := range n {
		all = append(all, &subscriber{id: id, padding: padding})
	}
	return all
}

func (s *subscriber) dn() string                 { return fmt.Sprintf("imsi=0010199%08d,%s", s.id, subscribersDN) }
func (s *subscriber) profile(name string) string { return "profile=" + name + "," + s.dn() }
func (s *subscriber) msisdn(step int) string     { return fmt.Sprintf("9%03d%08d", s.id, step) }
func (s *subscriber) impi(step int) string       { return s.msisdn(step) + "@ims.example" }

// filler is text that does not compress away.
func (s *subscriber) filler(step int) string {
	text, source := make([]byte, s.padding), rand.NewPCG(uint64(s.id), uint64(step))
	for i := range text {
		text[i] = 'a' + byte(source.Uint64()%26)
	}
	return string(text)
}

func (s *subscriber) requests(step int) []string {
	if step == 1 {
		return []string{
			dsmltest.Add(s.dn(), "objectClass=udrSubscriber", "imsi="+s.dn()[5:20], "msisdn="+s.msisdn(1)),
			dsmltest.Add(s.profile("auth"), "objectClass=udrAuthData", "profile=auth", "sqn=1"),
			dsmltest.Add(s.profile("ims"), "objectClass=udrImsProfile", "profile=ims", "impi="+s.impi(1), "description="+s.filler(1)),
		}
	}
	before := strconv.Itoa(step - 1)
	filter := fmt.Appendf([]byte{0xa3, byte(7 + len(before))}, "\x04\x03sqn\x04%c%s", len(before), before)
	advance := dsmltest.Controlled(ldapext.OIDAssertion, filter, dsmltest.Modify(s.profile("auth"), "increment", "sqn", "1"))
	if step%2 == 0 {
		return []string{advance}
	}
	toggle := dsmltest.Delete(s.profile("eps"))
	if step%4 == 3 {
		toggle = dsmltest.Add(s.profile("eps"), "objectClass=udrEpsProfile", "profile=eps")
	}
	return []string{
		advance, toggle,
		dsmltest.Modify(s.dn(), "replace", "msisdn", s.msisdn(step)),
		dsmltest.Modify(s.profile("ims"), "replace", "impi", s.impi(step)),
		dsmltest.Modify(s.profile("ims"), "replace", "description", s.filler(step)),
	}
}

// lastOdd is the latest step that was an atomic batch.
func lastOdd(steps int) int { return steps - 1 + steps%2 }

func (s *subscriber) stateAfter(steps int) map[string]string {
	if steps == 0 {
		return map[string]string{}
	}
	odd := lastOdd(steps)
	state := map[string]string{
		"sqn": strconv.Itoa(steps), "msisdn": s.msisdn(odd), "impi": s.impi(odd), "description": s.filler(odd), "profile": "auth ims",
	}
	if odd%4 == 3 {
		state["profile"] = "auth eps ims"
	}
	return state
}

// step sends the next step, and notes what came of it.
func (s *subscriber) step(ctx context.Context, c client) error {
	requests, header := s.requests(s.done+1), ""
	if len(requests) > 1 {
		header = dsmltest.Atomic
	}
	responses, err := c.batch(ctx, header, "", requests...)
	if err == nil {
		err = s.judge(responses, len(requests))
	}
	switch {
	case err == nil:
		s.done, s.inDoubt = s.done+1, false
		return nil
	case !errors.Is(err, errRefused):
		s.inDoubt = true
	}
	return fmt.Errorf("step %d of subscriber %d: %w", s.done+1, s.id, err)
}

func (s *subscriber) judge(responses []dsmlreply.Response, requests int) error {
	if code := responses[0].Code; s.inDoubt && (code == ldapwire.AssertionFailed || code == ldapwire.EntryAlreadyExists) {
		return nil // an earlier attempt got through
	}
	var failures []error
	for _, r := range responses {
		if err := outcome(r); err != nil && !errors.Is(err, errRefused) {
			return err
		} else if err != nil {
			failures = append(failures, err)
		}
	}
	if len(failures) > 0 && len(failures) < len(responses) || len(failures) == 0 && len(responses) != requests {
		return fmt.Errorf("an atomic batch succeeded in part: %+v", responses)
	}
	return errors.Join(failures[:min(1, len(failures))]...)
}

// check reads the subscriber, and returns how many steps it has had.
func (s *subscriber) check(ctx context.Context, c client) (steps int, err error) {
	r, err := c.do(ctx, dsmltest.Subtree(s.dn(), "sqn", "msisdn", "impi", "description", "profile"))
	if err != nil && r.Code != ldapwire.NoSuchObject {
		return 0, err
	}
	got := map[string]string{}
	for _, entry := range r.Entries {
		for _, a := range entry.Attributes {
			got[a.Type] = strings.Join(slices.Sorted(slices.Values(append(strings.Fields(got[a.Type]), a.Values...))), " ")
		}
	}
	if steps = s.done; s.inDoubt && got["sqn"] == strconv.Itoa(s.done+1) {
		steps++
	}
	if diff := cmp.Diff(s.stateAfter(steps), got); diff != "" {
		return 0, fmt.Errorf("subscriber %d after %d steps (-want +got):\n%.1500s", s.id, steps, diff)
	}
	return steps, nil
}

// settle checks the subscriber and its index terms, when no step is under way.
func (s *subscriber) settle(ctx context.Context, c client) error {
	steps, err := s.check(ctx, c)
	if err != nil {
		return err
	}
	s.done, s.inDoubt = steps, false
	if steps == 0 {
		return nil
	}
	terms := dsmltest.Match("equalityMatch", "msisdn", s.msisdn(lastOdd(steps))) + dsmltest.Match("equalityMatch", "impi", s.impi(lastOdd(steps)))
	r, err := c.do(ctx, dsmltest.Search(subscribersDN, "wholeSubtree", "<or>"+terms+"</or>", "profile"))
	if err == nil && len(r.Entries) != 2 {
		return fmt.Errorf("the indexes lead to %v of subscriber %d, and not to two entries", r.Entries, s.id)
	}
	return err
}

func totalSteps(all []*subscriber) (steps int) {
	for _, s := range all {
		steps += s.done
	}
	return steps
}
