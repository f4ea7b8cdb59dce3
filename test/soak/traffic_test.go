package soak

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/ldapwire"
)

// The crowd is entries that never change, so that every answer about them is known.
const (
	crowdDN   = "ou=crowd,dc=udr"
	crowdSize = 2000
	pageSize  = 50
)

func member(i int) string   { return fmt.Sprintf("cn=%05d,%s", i, crowdDN) }
func portrait(i int) string { return fmt.Sprintf("%0600d", i) } // together, more than a reply holds back

func addCrowd(ctx context.Context, c client) error {
	_, err := c.do(ctx, dsmltest.Add(crowdDN, "objectClass=organizationalUnit", "ou=crowd"))
	var adds []string
	for i := range crowdSize {
		adds = append(adds, dsmltest.Add(member(i), "objectClass=device", fmt.Sprintf("cn=%05d", i), "description="+portrait(i)))
	}
	responses, batchErr := c.batch(ctx, "", `processing="parallel"`, adds...)
	for _, r := range responses {
		err = errors.Join(err, outcome(r))
	}
	return errors.Join(err, batchErr)
}

// wantMembers accepts count members from first on, or with a failure fewer.
func wantMembers(r dsmlreply.Response, first, count int) error {
	for i, e := range r.Entries {
		if e.DN != member(first+i) || len(e.Attributes) != 1 || e.Attributes[0].Values[0] != portrait(first+i) {
			return fmt.Errorf("got %.200v, want %s", e, member(first+i))
		}
	}
	if err := outcome(r); err != nil || len(r.Entries) == count {
		return err
	}
	return fmt.Errorf("a search succeeded with %d entries of %d", len(r.Entries), count)
}

var searchCrowd = dsmltest.Search(crowdDN, "singleLevel", dsmltest.Any, "description")

// A habit is one thing that a front end does, over and over.
type habit struct {
	name  string
	pause time.Duration
	do    func(context.Context, client, *rand.Rand) error
}

var readingHabits = []habit{
	{"query", 5 * time.Millisecond, query},
	{"parallel batch", 100 * time.Millisecond, parallelBatch},
	{"large search", 3 * time.Second, largeSearch},
	{"search that is hung up on", 500 * time.Millisecond, hangUp},
	{"search that is abandoned", time.Second, abandon},
	{"paging that is left", 200 * time.Millisecond, leavePaging},
	{"Subscribe", 200 * time.Millisecond, func(ctx context.Context, c client, _ *rand.Rand) error { return c.subscribe(ctx) }},
}

func query(ctx context.Context, c client, r *rand.Rand) error {
	i := r.IntN(crowdSize)
	response, err := c.do(ctx, dsmltest.Read(member(i), "description"))
	if err != nil {
		return err
	}
	return wantMembers(response, i, 1)
}

func parallelBatch(ctx context.Context, c client, r *rand.Rand) (failure error) {
	const length = 20
	var reads []string
	first := r.IntN(crowdSize - length)
	for i := range length {
		reads = append(reads, dsmltest.Read(member(first+i), "description"))
	}
	responses, err := c.batch(ctx, "", `processing="parallel" onError="resume"`, reads...)
	if err != nil {
		return err
	}
	for i, response := range responses {
		if err := wantMembers(response, first+i, 1); excused(err) {
			failure = err
		} else if err != nil {
			return err
		}
	}
	if failure == nil && len(responses) != length {
		return fmt.Errorf("%d responses to %d requests", len(responses), length)
	}
	return failure
}

func largeSearch(ctx context.Context, c client, _ *rand.Rand) error {
	response, err := c.do(ctx, searchCrowd)
	if err != nil {
		return err
	}
	return wantMembers(response, 0, crowdSize)
}

// impatient disconnects within the time that a request may take.
func impatient(ctx context.Context, r *rand.Rand, most time.Duration, do func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, time.Duration(r.Int64N(int64(most))))
	defer cancel()
	if err := do(ctx); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return nil
}

func hangUp(ctx context.Context, c client, r *rand.Rand) error {
	return impatient(ctx, r, 10*time.Millisecond, func(ctx context.Context) error { return largeSearch(ctx, c, r) })
}

func abandon(ctx context.Context, c client, r *rand.Rand) error {
	id := strconv.Itoa(r.Int())
	responses, err := c.batch(ctx, "", `processing="parallel"`, dsmltest.ID(id, searchCrowd), dsmltest.Abandon(id))
	if err != nil || responses[0].Code == ldapwire.Canceled || responses[0].Diagnostic == "the operation was abandoned" {
		return err
	}
	return wantMembers(responses[0], 0, crowdSize)
}

func leavePaging(ctx context.Context, c client, r *rand.Rand) error {
	paging := ldapext.Paging{Size: pageSize}
	for page := range 1 + r.IntN(3) {
		response, err := c.do(ctx, dsmltest.Controlled(ldapext.OIDPagedResults, paging.Encode(), searchCrowd))
		if err == nil {
			err = wantMembers(response, page*pageSize, pageSize)
		}
		if err != nil {
			return err
		}
		next, err := ldapext.DecodePaging(ldapext.Find(response.Controls, ldapext.OIDPagedResults).Value)
		if err != nil {
			return err
		}
		paging.Cookie = next.Cookie
	}
	return nil
}

// updating has s take steps, hang up on some, and read itself back now and then.
func updating(s *subscriber) habit {
	return habit{"update", 30 * time.Millisecond, func(ctx context.Context, c client, r *rand.Rand) error {
		switch r.IntN(10) {
		case 0:
			return impatient(ctx, r, 3*time.Millisecond, func(ctx context.Context) error { return s.step(ctx, c) })
		case 1:
			_, err := s.check(ctx, c)
			return err
		}
		return s.step(ctx, c)
	}}
}
