package index

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/filter"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// probeLimit is how many postings are counted to choose among the parts of an
// "and". Past it, one part is taken to be as good as another.
const probeLimit = 64

// Plan is look-ups that together find every entry that a filter matches, and
// perhaps others. An empty plan finds nothing.
type Plan []store.Query

// Plan returns the look-ups for f in the subtree of the key under, or false if
// the indexes cannot answer it.
func (c *Catalog) Plan(r store.Reader, f *filter.Filter, under string) (Plan, bool) {
	switch f.Kind {
	case filter.Invalid:
		return nil, true
	case filter.And:
		return c.narrowest(r, f.Parts, under)
	case filter.Or:
		var union Plan
		for i := range f.Parts {
			plan, ok := c.Plan(r, &f.Parts[i], under)
			if !ok {
				return nil, false
			}
			union = append(union, plan...)
		}
		return union, true
	case filter.Present, filter.Match:
		if q, ok := c.query(f); ok {
			q.Under = under
			return Plan{q}, true
		}
	}
	return nil, false
}

// Candidates returns every look-up that a plan for f might make.
func (c *Catalog) Candidates(f *filter.Filter, under string) (all []store.Query) {
	switch f.Kind {
	case filter.And, filter.Or:
		for i := range f.Parts {
			all = append(all, c.Candidates(&f.Parts[i], under)...)
		}
	case filter.Present, filter.Match:
		if q, ok := c.query(f); ok {
			q.Under = under
			all = append(all, q)
		}
	}
	return all
}

func (c *Catalog) query(item *filter.Filter) (store.Query, bool) {
	if q, ok := aliasQuery(item); ok {
		return q, true
	}
	i := slices.IndexFunc(c.indexes, func(x index) bool {
		return x.ready && x.serves == item.Attribute.Type && x.Presence == (item.Kind == filter.Present)
	})
	if i < 0 {
		return store.Query{}, false
	}
	x := &c.indexes[i]
	if x.Presence {
		// Every entry has a class, even for a client that may not read which.
		return store.Query{Term: store.Term{Index: x.name}}, x.of.Name != "objectClass"
	}
	if normal, ok := item.Assertion.IndexValue(x.serves); ok {
		return store.Query{Term: exactly(x.name, normal)}, true
	}
	prefix, ok := item.Assertion.IndexPrefix(x.serves)
	return startingWith(x.name, prefix), ok
}

func (c *Catalog) narrowest(r store.Reader, parts []filter.Filter, under string) (Plan, bool) {
	var plans []Plan
	for i := range parts {
		if plan, ok := c.Plan(r, &parts[i], under); ok {
			plans = append(plans, plan)
		}
	}
	if len(plans) == 0 {
		return nil, false
	}
	best, least := plans[0], probeLimit
	if len(plans) > 1 {
		// One posting is as few as can be hoped for, and spares counting the others.
		if i := slices.IndexFunc(plans, func(plan Plan) bool { return plan.count(r, 2) < 2 }); i >= 0 {
			return plans[i], true
		}
		for _, plan := range plans {
			if n := plan.count(r, least); n < least {
				best, least = plan, n
			}
		}
	}
	return best, true
}

// count estimates the cost of the plan, and stops at limit.
func (p Plan) count(r store.Reader, limit int) (n int) {
	for _, q := range p {
		if q.Prefix {
			q.Under = "" // postings outside the subtree cost as much to pass over
		}
		for _, err := range r.Lookup(q) {
			if n++; n >= limit || err != nil { // only the plan that is run reports an error
				return limit
			}
		}
	}
	return n
}

// IsFirst reports whether the posting with this value, from look-up number step,
// is the first of the plan that leads to e. A search that keeps only those
// returns no entry twice, and needs no memory of what it has returned.
func (c *Catalog) IsFirst(p Plan, step int, value string, e *store.Entry) bool {
	if step == 0 && !p[0].Prefix {
		return true
	}
	for _, t := range c.Terms(e) {
		selects := func(q store.Query) bool {
			return q.Term == t || q.Prefix && q.Index == t.Index && strings.HasPrefix(t.Value, q.Value)
		}
		if slices.ContainsFunc(p[:step], selects) || selects(p[step]) && t.Value < value {
			return false
		}
	}
	return true
}

// Serves reports whether every index that p uses is still complete.
func (c *Catalog) Serves(p Plan) bool {
	return !slices.ContainsFunc(p, func(q store.Query) bool {
		return q.Index != aliasesByTarget && !slices.ContainsFunc(c.indexes, func(x index) bool { return x.ready && x.name == q.Index })
	})
}
