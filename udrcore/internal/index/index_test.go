package index

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/embedded"
)

const people = 2*buildChunk + 500

type fixture struct {
	*Catalogs
	t     *testing.T
	store store.Store
}

func person(i int, uid string) *store.Entry {
	return &store.Entry{Key: fmt.Sprintf("cn=%04d,", i), Attributes: []ldapwire.Attribute{
		{Type: "objectClass", Values: []string{"inetOrgPerson"}},
		{Type: "uid", Values: []string{uid}},
	}}
}

func newFixture(t *testing.T) *fixture {
	s, err := embedded.Open("store", embedded.Options{FS: vfs.NewMem()})
	if err != nil {
		t.Fatal(err)
	}
	return fixtureIn(t, s)
}

func fixtureIn(t *testing.T, empty store.Store) *fixture {
	s, err := schema.Load()
	f := &fixture{Catalogs: &Catalogs{Schema: s}, t: t, store: empty}
	f.must(err)
	t.Cleanup(func() { f.must(f.store.Close()) })
	f.must(f.store.Update(t.Context(), func(w store.Writer) (err error) {
		for i := range people {
			err = errors.Join(err, w.Put(person(i, fmt.Sprintf("u%04d", i))))
		}
		return err
	}))
	return f
}

func (f *fixture) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fixture) reconcile(s store.Store, kinds map[string]string) error {
	var wanted []Definition
	for name, kind := range kinds {
		d, err := Define(f.Schema.Attribute(name), kind)
		f.must(err)
		wanted = append(wanted, d)
	}
	err := s.Update(f.t.Context(), func(w store.Writer) error {
		c, err := f.Read(w)
		f.must(err)
		change, err := c.Model.Revise(model.Proposal{})
		f.must(err)
		revision, err := c.Revise(change, Wishes{Wanted: wanted, Prune: true})
		f.must(err)
		return errors.Join(change.To.Save(w), revision.Save(w))
	})
	if err != nil {
		return err
	}
	return f.Complete(f.t.Context(), s, zap.NewNop())
}

const scans = -1

// wantCost checks how many postings the plan for a filter reads.
func (f *fixture) wantCost(text string, want int) {
	f.t.Helper()
	compiled, err := filter.Parse(f.Schema, text)
	f.must(err)
	f.must(f.store.View(f.t.Context(), func(r store.Reader) error {
		c, err := f.Read(r)
		f.must(err)
		got := scans
		if plan, ok := c.Plan(r, compiled, ""); ok {
			got = plan.count(r, 10*people)
		}
		if got != want {
			f.t.Errorf("%s costs %d, want %d", text, got, want)
		}
		return nil
	}))
}

func TestPlanReadsFewPostings(t *testing.T) {
	f := newFixture(t)
	f.must(f.reconcile(f.store, map[string]string{"uid": "prefix", "objectClass": "equality", "mail": "presence"}))
	for text, want := range map[string]int{
		"(uid=U0007)":                        1,
		"(uid=u001*9)":                       10,
		"(mail=*)":                           0,
		"(objectClass=person)":               people,
		"(&(objectClass=person)(uid=u0007))": 1,
		"(&(sn=x)(uid=u0007))":               1,
		"(|(uid=u0007)(uid=u0008))":          2,
		"(|(uid=u0007)(sn=x))":               scans,
		"(!(uid=u0007))":                     scans,
		"(uid=*7)":                           scans,
		"(uid:caseExactMatch:=u0007)":        scans,
	} {
		f.wantCost(text, want)
	}
}

// rationed lets only so many updates through.
type rationed struct {
	store.Store
	left int
}

func (r *rationed) Update(ctx context.Context, fn func(store.Writer) error) error {
	if r.left--; r.left < 0 {
		return context.Canceled
	}
	return r.Store.Update(ctx, fn)
}

func TestInterruptedBuildIsUnusedKeptUpAndResumed(t *testing.T) {
	f, uid := newFixture(t), map[string]string{"uid": "equality"}
	if err := f.reconcile(&rationed{f.store, 3}, uid); !errors.Is(err, context.Canceled) {
		t.Fatalf("the build ended with %v", err)
	}
	f.wantCost("(uid=u0007)", scans)
	f.must(f.store.Update(t.Context(), func(w store.Writer) error {
		c, err := f.Read(w)
		if err != nil {
			return err
		}
		return errors.Join(c.Update(w, person(7, "u0007"), person(7, "changed")), w.Put(person(7, "changed")))
	}))
	f.must(f.reconcile(&rationed{f.store, 2}, uid)) // too few to start again
	f.wantCost("(uid=u*)", people-1)
	f.wantCost("(uid=changed)", 1)
}

func TestDroppedIndexLeavesNoPostings(t *testing.T) {
	f := newFixture(t)
	f.must(f.reconcile(f.store, map[string]string{"uid": "equality"}))
	f.must(f.reconcile(f.store, nil))
	f.wantCost("(uid=u0007)", scans)
	f.must(f.store.Update(t.Context(), func(w store.Writer) error { return w.Put(person(7, "changed")) }))
	f.must(f.reconcile(f.store, map[string]string{"uid": "equality"}))
	f.wantCost("(uid=u0007)", 0)
}

func TestCensusFindsEachDuplicateHoweverLittleMemoryItHas(t *testing.T) {
	f := newFixture(t)
	repeats := map[int]int{7: 3, 8: 3, people - 1: 500}
	f.must(f.store.Update(t.Context(), func(w store.Writer) (err error) {
		for i, first := range repeats {
			e := person(i, fmt.Sprintf("U%04d", first))
			e.DN = e.Key
			err = errors.Join(err, w.Put(e))
		}
		return err
	}))
	d, err := Define(f.Schema.Attribute("uid"), "equality")
	f.must(err)
	d.Unique = true
	defer func(former int) { maxHashes = former }(maxHashes)
	for _, maxHashes = range []int{maxHashes, people / 5} {
		var later []string
		f.must(f.store.View(t.Context(), func(r store.Reader) error {
			c, err := f.Read(r)
			f.must(err)
			entries, err := Census(t.Context(), r, c.Model, d, func(_, dn string) { later = append(later, dn) })
			slices.Sort(later)
			if want := []string{"cn=0007,", "cn=0008,", person(people-1, "").Key}; entries != people || !slices.Equal(later, want) {
				t.Errorf("with room for %d it counts %d entries and finds %q", maxHashes, entries, later)
			}
			return err
		}))
	}
}

func TestAliasesAreFoundByTheirTargetWithNoIndexConfigured(t *testing.T) {
	f := newFixture(t)
	f.must(f.store.Update(t.Context(), func(w store.Writer) error {
		c, err := f.Read(w)
		f.must(err)
		alias := &store.Entry{Key: "cn=alias,", Attributes: []ldapwire.Attribute{
			{Type: "objectClass", Values: []string{"alias"}}, {Type: "aliasedObjectName", Values: []string{"cn=0001"}},
		}}
		return errors.Join(c.Update(w, nil, alias), w.Put(alias))
	}))
	f.wantCost("(|(aliasedObjectName=CN=0001)(aliasedObjectName=cn=0002))", 1)
	f.wantCost("(aliasedObjectName=*)", scans)
}
