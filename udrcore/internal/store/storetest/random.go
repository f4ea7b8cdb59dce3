package storetest

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// A mirror is what a store should hold.
type mirror struct {
	*rand.Rand
	entries  map[string]*store.Entry
	postings map[store.Posting]bool
}

func (m *mirror) key() (key string) {
	for range 1 + m.IntN(3) {
		key += string(rune('a'+m.IntN(4))) + ","
	}
	return key
}

// entry returns one of any size, whose subscriber is above it, elsewhere or none.
func (m *mirror) entry() *store.Entry {
	e := Entry(m.key(), strings.Repeat(strconv.Itoa(m.Int()), []int{1, 1, 1, 100, 1000}[m.IntN(5)]))
	e.Subscriber = []string{e.Key[:2], e.Key[:2], e.Key[:2], e.Key, m.key(), ""}[m.IntN(6)]
	return e
}

func (m *mirror) change(w store.Writer) error {
	e := m.entry()
	p := store.Posting{Value: []string{"", "x", "xy"}[m.IntN(3)], Key: e.Key}
	terms := []store.Term{{Index: "i", Value: p.Value}}
	switch m.IntN(6) {
	case 0:
		delete(m.entries, e.Key)
		return w.Delete(e.Key)
	case 1:
		delete(m.postings, p)
		return w.Index(e, nil, terms)
	case 2, 3:
		m.postings[p] = true
		return w.Index(e, terms, nil)
	}
	m.entries[e.Key] = e
	return w.Put(e)
}

func (m *mirror) check(t *testing.T, r store.Reader) {
	top, after := m.key()[2:], []string{"", m.key()}[m.IntN(2)]
	afterChild := []string{"", top + m.key()[:2]}[m.IntN(2)]
	store.ExpectSubscriber(r, []string{top, m.key()}[m.IntN(2)])
	_, _ = r.Meta("any") // a round trip, which brings what was expected
	var subtree, children []*store.Entry
	for _, key := range slices.Sorted(maps.Keys(m.entries)) {
		if strings.HasPrefix(key, top) && key > after {
			subtree = append(subtree, m.entries[key])
		}
		if m.entries[key].Parent == top && key > afterChild {
			children = append(children, m.entries[key])
		}
	}
	equal(t, fmt.Sprintf("the subtree of %q after %q", top, after), collect(t, r.Subtree(top, after)), subtree)
	// A store may take an entry that has no parent for a child of the one above.
	found := slices.DeleteFunc(collect(t, r.Children(top, afterChild)), func(e *store.Entry) bool { return e.Parent != top && m.entries[top+e.Key[len(top):][:2]] == nil })
	equal(t, fmt.Sprintf("the children of %q after %q", top, afterChild), found, children)
	key := m.key()
	e, err := r.Get(key)
	must(t, err)
	equal(t, key, e, m.entries[key])

	q := store.Query{Term: store.Term{Index: "i", Value: "x"}, Prefix: m.IntN(2) == 0, Under: top}
	var listed []store.Posting
	for p := range m.postings {
		if (p.Value == "x" || q.Prefix && p.Value == "xy") && strings.HasPrefix(p.Key, top) {
			listed = append(listed, p)
		}
	}
	slices.SortFunc(listed, func(a, b store.Posting) int { return cmp.Or(cmp.Compare(a.Value, b.Value), cmp.Compare(a.Key, b.Key)) })
	if len(listed) > 0 && m.IntN(2) == 0 {
		skipped := m.IntN(len(listed))
		q.After, listed = listed[skipped], listed[skipped+1:]
	}
	equal(t, fmt.Sprintf("%+v", q), collect(t, r.Lookup(q)), listed)
}

// agreesWithAMap reads inside each update and after it. Its entries are of the sizes
// and subscribers that make a store move them between rows.
func agreesWithAMap(t *testing.T, s store.Store) {
	m := &mirror{rand.New(rand.NewPCG(29, 335)), map[string]*store.Entry{}, map[store.Posting]bool{}}
	for round := 0; round < 200 && !t.Failed(); round++ {
		must(t, s.Update(t.Context(), func(w store.Writer) (err error) {
			for range m.IntN(8) {
				err = errors.Join(err, m.change(w))
			}
			if round%2 == 0 {
				m.check(t, w)
			}
			return err
		}))
		view(t, s, func(r store.Reader) { m.check(t, r) })
	}
}
