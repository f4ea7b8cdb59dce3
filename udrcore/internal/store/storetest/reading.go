package storetest

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/store"
)

func entriesRoundTrip(t *testing.T, s store.Store) {
	entries := []*store.Entry{
		{Key: "a\x00,", DN: "dc=a"},
		{Key: "a\x00,\xff,", Parent: "a\x00,", Subscriber: "a\x00,\xff,", DN: "cn=Жук,dc=a", Attributes: []ldapwire.Attribute{
			{Type: "objectClass", Values: []string{"top", "person"}},
			{Type: "cn;lang-ru", Values: []string{"b", "a", ""}},
			{Type: "jpegPhoto", Values: []string{strings.Repeat("\x00\xff'", 3_000_000)}},
		}},
		{Key: "a\x00,alias,", Parent: "a\x00,", Subscriber: "a\x00,\xff,", DN: "cn=alias,dc=a"},
	}
	Put(t, s, entries...)
	view(t, s, func(r store.Reader) {
		for _, want := range entries {
			got, err := r.Get(want.Key)
			must(t, err)
			equal(t, "entry", got, want)
		}
		got, err := r.Get("absent")
		must(t, err)
		equal(t, "absent entry", got, nil)
	})
}

func scansFollowTheTree(t *testing.T, s store.Store) {
	all := []string{"a,", "a,b,", "a,b,c,", "a,b,c,d,", "a,bb,", "a,\xff,", "a,\xff,e,", "ab,"}
	for _, key := range all {
		Put(t, s, Entry(key, ""))
	}
	view(t, s, func(r store.Reader) {
		equal(t, "everything", keys(t, r.Subtree("", "")), all)
		equal(t, "subtree", keys(t, r.Subtree("a,b,", "")), all[1:4])
		equal(t, "subtree resumed", keys(t, r.Subtree("a,", "a,b,")), all[2:7])
		equal(t, "subtree resumed at a key that is gone", keys(t, r.Subtree("a,", "a,c,")), all[5:7])
		equal(t, "subtree resumed past its end", keys(t, r.Subtree("a,b,", "ab,")), nil)
		equal(t, "children", keys(t, r.Children("a,", "")), []string{"a,b,", "a,bb,", "a,\xff,"})
		equal(t, "children resumed", keys(t, r.Children("a,", "a,b,")), []string{"a,bb,", "a,\xff,"})
		equal(t, "children of a leaf", keys(t, r.Children("a,bb,", "")), nil)
		for e, err := range r.Subtree("a,", "") {
			must(t, err)
			has, err := r.HasChildren(e.Key)
			must(t, err)
			equal(t, e.Key+" has children", has, len(keys(t, r.Children(e.Key, ""))) > 0)
		}
	})
}

// postings are in the order of the index. Their values differ only in bytes that
// an encoding might use for itself.
var postings = []store.Posting{
	{Value: "", Key: "a,1,"},
	{Value: "x", Key: "a,1,"}, {Value: "x", Key: "a,2,"}, {Value: "x", Key: "b,1,"},
	{Value: "x\x00", Key: "b,1,"}, {Value: "x\x00\x01a,", Key: "a,1,"}, {Value: "x\xff", Key: "a,2,"},
	{Value: strings.Repeat("y", store.MaxTermLength), Key: "a,1,"},
}

func putPostings(t *testing.T, s store.Store) {
	must(t, s.Update(t.Context(), func(w store.Writer) (err error) {
		for _, p := range postings {
			e := Entry(p.Key, "")
			terms := []store.Term{{Index: "i", Value: p.Value}, {Index: "i2", Value: p.Value}}
			err = errors.Join(err, w.Put(e), w.Index(e, terms, nil), w.Index(e, terms, nil))
		}
		return err
	}))
}

func lookupsSelect(t *testing.T, s store.Store) {
	putPostings(t, s)
	x := store.Term{Index: "i", Value: "x"}
	view(t, s, func(r store.Reader) {
		for _, c := range []struct {
			query store.Query
			want  []store.Posting
		}{
			{store.Query{Term: store.Term{Index: "i"}}, postings[:1]},
			{store.Query{Term: store.Term{Index: "i"}, Prefix: true}, postings},
			{store.Query{Term: store.Term{Index: "absent"}, Prefix: true}, nil},
			{store.Query{Term: store.Term{Index: "i", Value: "x\x00"}, Prefix: true}, postings[4:6]},
			{store.Query{Term: x}, postings[1:4]},
			{store.Query{Term: x, Under: "a,"}, postings[1:3]},
			{store.Query{Term: x, After: postings[1]}, postings[2:4]},
			{store.Query{Term: x, Prefix: true}, postings[1:7]},
			{store.Query{Term: x, Prefix: true, Under: "b,"}, postings[3:5]},
			{store.Query{Term: x, Prefix: true, After: postings[4]}, postings[5:7]},
		} {
			equal(t, fmt.Sprintf("%#v", c.query), collect(t, r.Lookup(c.query)), c.want)
		}
	})
}

func postingsAreRemoved(t *testing.T, s store.Store) {
	putPostings(t, s)
	must(t, s.Update(t.Context(), func(w store.Writer) (err error) {
		if dropper, ok := w.(store.IndexDropper); ok {
			err = dropper.DropIndex("i")
		} else {
			for _, p := range postings {
				err = errors.Join(err, w.Index(Entry(p.Key, ""), nil, []store.Term{{Index: "i", Value: p.Value}}))
			}
		}
		return errors.Join(err, w.Index(Entry("a,1,", ""), nil, []store.Term{{Index: "i2"}, {Index: "i2", Value: "absent"}}))
	}))
	view(t, s, func(r store.Reader) {
		for index, want := range map[string][]store.Posting{"i": nil, "i2": postings[1:]} {
			equal(t, index, collect(t, r.Lookup(store.Query{Term: store.Term{Index: index}, Prefix: true})), want)
		}
	})
}

func metaRecords(t *testing.T, s store.Store) {
	const name = "name\x00\xff"
	for _, want := range []string{"one", "two\x00\xff", ""} {
		must(t, s.Update(t.Context(), func(w store.Writer) error { return w.SetMeta(name, want) }))
		view(t, s, func(r store.Reader) {
			got, err := r.Meta(name)
			must(t, err)
			equal(t, "record", got, want)
		})
	}
}
