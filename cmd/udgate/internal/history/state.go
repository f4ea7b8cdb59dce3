package history

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/internal/ldapattr"
)

// A state is a subscriber's entries and aliases between two commits, by their entryUUID.
type state map[string]version

// A version is an entry between two commits. Its slices are never modified.
type version struct {
	client.Entry
	// withheld names the attributes whose values the history does not give.
	withheld []string
}

// follows reports whether a change has left its entry as the state has it. A counter may
// have moved on since the entry was read.
func (s state) follows(p *plan.Plan, c historyentry.Change) bool {
	v, exists := s[c.Entry]
	if c.Operation == historyentry.Delete || c.Operation == historyentry.Leave {
		return !exists
	}
	return exists && dn.Equal(v.DN, c.DN) && !slices.ContainsFunc(subscriber.Names(c.Before, c.After), func(name string) bool {
		unknown := plan.Contains(c.Withheld, name) || plan.Contains(v.withheld, name) || p.IsCounter(c.DN, name)
		return !unknown && !subscriber.SameSet(ldapattr.Values(v.Attributes, name), ldapattr.Values(c.After, name))
	})
}

// undo makes the state that from before a commit.
func (s state) undo(changes commit) {
	for _, c := range changes {
		switch c.Operation {
		case historyentry.Add, historyentry.Join:
			delete(s, c.Entry)
		case historyentry.Delete, historyentry.Leave:
			s[c.Entry] = version{client.Entry{DN: c.DN, Attributes: c.Before}, c.Withheld}
		case historyentry.Modify, historyentry.Rename:
			v := s[c.Entry]
			names := subscriber.Names(c.Before, c.After)
			for _, name := range names {
				v.Attributes = subscriber.WithValues(v.Attributes, name, ldapattr.Values(c.Before, name))
			}
			v.DN = cmp.Or(c.FormerDN, c.DN)
			v.withheld = append(slices.DeleteFunc(slices.Clone(v.withheld), func(name string) bool { return plan.Contains(names, name) }), c.Withheld...)
			s[c.Entry] = v
		}
	}
}

// subscriber returns nil if the state has no root.
func (s state) subscriber(p *plan.Plan, life Life) *subscriber.Subscriber {
	root, exists := s[life.UUID]
	if !exists {
		return nil
	}
	whole := &subscriber.Subscriber{UUIDs: map[string]string{}}
	for uuid, v := range s {
		if whole.UUIDs[v.DN] = uuid; dn.Within(v.DN, root.DN) {
			whole.Entries = append(whole.Entries, v.Entry)
		} else {
			whole.Aliases = append(whole.Aliases, v.Entry)
		}
	}
	parentsFirst := func(a, b client.Entry) int { return cmp.Compare(dn.Key(a.DN), dn.Key(b.DN)) }
	slices.SortFunc(whole.Entries, parentsFirst)
	slices.SortFunc(whole.Aliases, parentsFirst)
	whole.Values = p.Extract(whole.Entries)
	return whole
}

// withheld names a value that the state lacks, or returns "".
func (s state) withheld() string {
	for _, v := range s {
		if len(v.withheld) > 0 {
			return fmt.Sprintf("the %s of %q", v.withheld[0], v.DN)
		}
	}
	return ""
}
