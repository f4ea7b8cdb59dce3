package history

import (
	"encoding/base64"
	"slices"
	"unicode/utf8"

	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/internal/sealed"
)

// A Commit is one transaction as it is shown, without keys.
type Commit struct {
	// Time names the state after the commit, for a revert.
	Time   string `json:"time"`
	Commit int64  `json:"commit"`
	// Subscriber is the entryUUID that the root had.
	Subscriber    string   `json:"subscriber"`
	Author        string   `json:"author,omitempty"`
	Proxy         string   `json:"proxy,omitempty"`
	CorrelationID string   `json:"correlationID,omitempty"`
	Changes       []Change `json:"changes"`
}

// A Change is what a commit did to one entry. An entry does not count as renamed
// if it only follows its parent.
type Change struct {
	Operation historyentry.Operation `json:"operation"`
	DN        string                 `json:"dn,omitempty"`
	FormerDN  string                 `json:"formerDN,omitempty"`
	// Root means that the entry is the subscriber's root.
	Root   bool    `json:"root,omitempty"`
	Values []Value `json:"values"`
}

// A Value is an attribute before and after a change.
type Value struct {
	Attribute string `json:"attribute"`
	// Field is the plan's name for it, if it has one.
	Field  string   `json:"field,omitempty"`
	Before []string `json:"before"`
	After  []string `json:"after"`
	// Key means that Before and After only say how it is stored, and Base64 that they are encoded.
	Key    bool `json:"key,omitempty"`
	Base64 bool `json:"base64,omitempty"`
}

func (h *History) showCommit(changes commit) Commit {
	c := changes[0]
	return Commit{Time: FormatTime(c.Time), Commit: c.Commit, Subscriber: c.Subscriber, Author: c.Author, Proxy: c.Proxy, CorrelationID: c.CorrelationID, Changes: h.showChanges(changes)}
}

// showChanges puts the aliases last, since they only follow from the rest.
func (h *History) showChanges(changes []historyentry.Change) []Change {
	shown, aliases := []Change{}, []Change{}
	for _, c := range changes {
		change := Change{Operation: c.Operation, DN: c.DN, FormerDN: c.FormerDN, Root: c.DN != "" && dn.Equal(h.Plan.RootOf(c.DN), c.DN), Values: []Value{}}
		names := subscriber.Names(c.Before, c.After)
		for _, name := range c.Withheld {
			if !plan.Contains(names, name) {
				names = append(names, name)
			}
		}
		for _, name := range names {
			change.Values = append(change.Values, h.showValue(c, name))
		}
		follows := c.Operation == historyentry.Rename && slices.ContainsFunc(changes, func(above historyentry.Change) bool {
			return above.FormerDN != "" && above.DN != c.DN && dn.Within(c.FormerDN, above.FormerDN) && dn.Equal(dn.Rebase(c.FormerDN, above.FormerDN, above.DN), c.DN)
		})
		if follows {
			change.Operation, change.FormerDN = historyentry.Modify, ""
		}
		switch {
		case follows && names == nil:
		case h.Plan.RootOf(c.DN) == "":
			aliases = append(aliases, change)
		default:
			shown = append(shown, change)
		}
	}
	return append(shown, aliases...)
}

func (h *History) showValue(c historyentry.Change, attribute string) Value {
	before, after := ldapattr.Values(c.Before, attribute), ldapattr.Values(c.After, attribute)
	all, rule, f := slices.Concat(before, after), h.Rule(), h.Plan.FieldAt(c.DN, attribute)
	withheld := plan.Contains(c.Withheld, attribute)
	v := Value{Attribute: attribute, Key: withheld || rule.IsKey(attribute) || slices.ContainsFunc(all, sealed.IsMarked)}
	if f != nil {
		v.Field = f.Name
	}
	texts := func(values []string) []string {
		texts := []string{}
		for _, value := range values {
			if f != nil {
				value = f.Format([]string{value})
			}
			texts = append(texts, value)
		}
		return texts
	}
	v.Before, v.After = texts(before), texts(after)
	switch {
	case v.Key:
		isNew := c.Operation == historyentry.Add || c.Operation == historyentry.Join
		v.Before, v.After = h.keyState(before, withheld && !isNew), h.keyState(after, withheld && isNew)
	case slices.ContainsFunc(slices.Concat(v.Before, v.After), func(text string) bool { return !utf8.ValidString(text) }):
		v.Base64 = true
		for _, texts := range [][]string{v.Before, v.After} {
			for i, text := range texts {
				texts[i] = base64.StdEncoding.EncodeToString([]byte(text))
			}
		}
	}
	return v
}

// keyState says how a key is stored. The history withholds only values that are in the clear.
func (h *History) keyState(values []string, withheld bool) []string {
	if withheld && values == nil {
		values = []string{""}
	}
	if values == nil {
		return []string{}
	}
	return []string{h.Rule().State(values)}
}
