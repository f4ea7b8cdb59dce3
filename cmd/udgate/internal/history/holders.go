package history

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/ldapwire"
)

// uuidName stands before the entryUUID of a root, which names one subscriber exactly.
const uuidName = "uuid"

var uuidForm = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

// A Name is a UUID, or else the identities that a subscriber may have or have had.
type Name struct {
	UUID string
	IDs  []subscriber.ID
}

func (n Name) String() string {
	if len(n.IDs) > 0 {
		return n.IDs[0].String()
	}
	return uuidName + "=" + n.UUID
}

// ParseName reads an identity of the plan, or uuid=UUID.
func ParseName(p *plan.Plan, text string) (Name, error) {
	id, err := subscriber.ParseID(p, text)
	uuid, isUUID := strings.CutPrefix(strings.ToLower(strings.TrimSpace(text)), uuidName+"=")
	switch {
	case isUUID && uuidForm.MatchString(uuid):
		return Name{UUID: uuid}, nil
	case isUUID && err != nil:
		return Name{}, fmt.Errorf("%s= takes the entryUUID of a subscriber's root, as `udgate subscriber history` prints it", uuidName)
	}
	return Name{IDs: []subscriber.ID{id}}, err
}

// A holding is a life's having had an identity.
type holding struct {
	uuid string
	// root is set if it has the identity now, and until if it has not.
	root  string
	until time.Time
}

// holdings returns those of any of the identities, one for each life: the present ones, and then the latest.
func (h *History) holdings(ctx context.Context, ids []subscriber.ID) (all []holding, err error) {
	holders, err := h.Holders(ctx, ids...)
	if err != nil {
		return nil, err
	}
	var roots []string
	for _, id := range ids {
		roots = append(roots, holders[id.Key()].Roots...)
	}
	present, err := h.ReadEntries(ctx, slices.Compact(slices.Sorted(slices.Values(roots)))...)
	if err != nil {
		return nil, err
	}
	for _, s := range present {
		if s.UUID() == "" {
			return nil, errNoUUID(s.DN())
		}
		all = append(all, holding{uuid: s.UUID(), root: s.DN()})
	}
	var former []holding
	for _, id := range ids {
		for c, err := range h.headings(ctx, equals(historyentry.AttrFormerValue, dn.RDN(id.Attribute, id.Value))) {
			if err != nil {
				return nil, err
			}
			former = append(former, holding{uuid: c.Subscriber, until: c.Time})
		}
	}
	slices.SortStableFunc(former, func(a, b holding) int { return b.until.Compare(a.until) })
	for _, f := range former {
		if f.uuid != "" && !slices.ContainsFunc(all, func(other holding) bool { return other.uuid == f.uuid }) {
			all = append(all, f)
		}
	}
	return all, nil
}

func errNoUUID(name string) error {
	return client.Refuse("the entryUUID of %q cannot be read, and the history goes by it: the caller needs the right to read entryUUID", name)
}

// sharers returns the other lives that have had an identity which a subscriber has or had.
func (h *History) sharers(ctx context.Context, p Past) ([]holding, error) {
	var ids []subscriber.ID
	if p.Exists() {
		found, err := h.ReadEntries(ctx, p.Lives[0].DN)
		if err != nil {
			return nil, err
		}
		for _, s := range found {
			ids = subscriber.IDsIn(h.Plan, s.Entries)
		}
	}
	for _, life := range p.Lives {
		for c, err := range h.changes(ctx, of(life.UUID), ldapwire.Present{Type: historyentry.AttrFormerValue}) {
			if err != nil {
				return nil, err
			}
			ids = append(ids, subscriber.IDsIn(h.Plan, []client.Entry{{DN: c.DN, Attributes: c.Before}})...)
		}
	}
	slices.SortFunc(ids, func(a, b subscriber.ID) int { return strings.Compare(a.Key(), b.Key()) })
	all, err := h.holdings(ctx, slices.CompactFunc(ids, func(a, b subscriber.ID) bool { return a.Key() == b.Key() }))
	return slices.DeleteFunc(all, func(other holding) bool { return p.has(other.uuid) }), err
}

// Find returns the subscribers that have or had a name: the one that has it now, and then
// the others from the latest. It fails if there is none.
func (h *History) Find(ctx context.Context, name Name) (found []Past, err error) {
	all := []holding{{uuid: name.UUID}}
	if name.UUID == "" {
		if all, err = h.holdings(ctx, name.IDs); err != nil {
			return nil, err
		}
	}
	for _, held := range all {
		if slices.ContainsFunc(found, func(p Past) bool { return p.has(held.uuid) }) {
			continue
		}
		p, err := h.pastOf(ctx, held.uuid, held.root)
		if err != nil {
			return nil, err
		}
		p.HeldUntil = held.until
		found = append(found, p)
	}
	if found == nil {
		return nil, &client.Refusal{Code: ldapwire.NoSuchObject, Reason: fmt.Sprintf(
			"no subscriber has %v, and the history, which starts at %s, shows none that had it; a former identity is found only if its attribute had an equality index", name, FormatTime(h.Start))}
	}
	return found, nil
}

// FindOne is Find for a change, which must not guess. It fails if several subscribers have
// had the name since that time.
func (h *History) FindOne(ctx context.Context, name Name, since time.Time) (Past, error) {
	found, err := h.Find(ctx, name)
	if err != nil {
		return Past{}, err
	}
	recent := slices.DeleteFunc(slices.Clone(found), func(p Past) bool { return !p.HeldUntil.IsZero() && p.HeldUntil.Before(since) })
	if len(found) == 1 || len(recent) == 1 {
		return found[0], nil
	}
	var list strings.Builder
	for _, p := range found {
		list.WriteString("\n  " + p.Holding())
	}
	return Past{}, client.Refuse("%d subscribers have had %v, so nothing was changed: name one by its %s%s", len(found), name, uuidName, &list)
}

// Holding is String, with how long the subscriber had the identity by which it was found.
func (p Past) Holding() string {
	if p.HeldUntil.IsZero() {
		return p.String() + " has it now"
	}
	return p.String() + " had it until " + FormatTime(p.HeldUntil)
}
