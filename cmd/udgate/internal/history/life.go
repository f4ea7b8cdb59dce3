package history

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/historyentry"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/internal/sealed"
	"github.com/udgate/udgate/ldapwire"
)

// A Life is a subscriber under one entryUUID.
type Life struct {
	UUID string
	// DN is the last name of its root. It is empty if an erasure has left none.
	DN string
	// Ended is when it was deleted or, if Hidden, passed out of the caller's view.
	Ended  time.Time
	Hidden bool
}

func (l Life) exists() bool { return l.DN != "" && l.Ended.IsZero() }

// A Past is one subscriber's lives, the newest first.
type Past struct {
	Lives []Life
	// HeldUntil is when it last gave up the identity by which it was found. It is zero if it has that now.
	HeldUntil time.Time
}

// ID names the subscriber exactly.
func (p Past) ID() string { return uuidName + "=" + p.Lives[0].UUID }

// Exists is false for a subscriber that has been deleted.
func (p Past) Exists() bool { return p.Lives[0].exists() }

func (p Past) has(uuid string) bool {
	return slices.ContainsFunc(p.Lives, func(l Life) bool { return l.UUID == uuid })
}

// String says who the subscriber is, in one line.
func (p Past) String() string {
	switch life := p.Lives[0]; {
	case life.DN == "":
		return p.ID() + " (deleted, and erased)"
	case life.Hidden:
		return p.ID() + " (" + plain(life.DN) + ", out of view since " + FormatTime(life.Ended) + ")"
	case !life.Ended.IsZero():
		return p.ID() + " (" + plain(life.DN) + ", deleted " + FormatTime(life.Ended) + ")"
	default:
		return p.ID() + " (" + plain(life.DN) + ")"
	}
}

// findLife finds the root that has a UUID. root is its name if the caller has just read it there.
func (h *History) findLife(ctx context.Context, uuid, root string) (Life, error) {
	life := Life{UUID: uuid, DN: root}
	if root != "" {
		return life, nil
	}
	last, err := h.newest(ctx, of(uuid), equals(historyentry.AttrEntry, uuid))
	if life.DN, life.Hidden = last.DN, last.Operation == historyentry.Leave; life.Hidden || last.Operation == historyentry.Delete {
		life.Ended = last.Time
	}
	if err != nil || life.DN != "" {
		return life, err
	}
	// The root is older than the history. A change below it spares a search of all subscribers.
	if last, err = h.newest(ctx, of(uuid)); err != nil {
		return life, err
	}
	base := cmp.Or(h.Plan.RootOf(last.DN), h.Plan.Base())
	found, err := h.Session.Search(ctx, &ldapwire.SearchRequest{BaseDN: base, Scope: ldapwire.ScopeWholeSubtree, Filter: equals("entryUUID", uuid), Attributes: []string{"1.1"}})
	switch {
	case err != nil:
	case len(found[0]) == 1 && dn.Equal(h.Plan.RootOf(found[0][0].DN), found[0][0].DN):
		life.DN = found[0][0].DN
	case last.Commit == 0:
		err = &client.Refusal{Code: ldapwire.NoSuchObject, Reason: "no subscriber has or had " + uuidName + "=" + uuid}
	case last.Operation != historyentry.Erase:
		err = client.Refuse("the root of the subscriber %s=%s cannot be found: the caller needs the right to read it, and its entryUUID", uuidName, uuid)
	}
	return life, err
}

// A revert's correlation ID names the time that it goes back to, and the life that it starts from.
const revertTo, revertOf = "udgate revert to ", " of "

func revertID(to time.Time, life Life) string {
	return revertTo + to.UTC().Format(timeLayout) + revertOf + life.UUID
}

func parseRevertID(id string) (to time.Time, uuid string, ok bool) {
	rest, isRevert := strings.CutPrefix(id, revertTo)
	text, uuid, _ := strings.Cut(rest, revertOf)
	to, err := time.Parse(timeLayout, text)
	return to, uuid, isRevert && err == nil && uuidForm.MatchString(uuid)
}

// pastOf returns all the lives of the subscriber that has had this one.
func (h *History) pastOf(ctx context.Context, uuid, root string) (Past, error) {
	life, err := h.findLife(ctx, uuid, root)
	if err != nil {
		return Past{}, err
	}
	lives, err := h.withEarlier(ctx, life)
	for err == nil && !lives[0].Ended.IsZero() {
		var next *Life
		if next, err = h.successor(ctx, lives); next == nil {
			break
		}
		lives = slices.Insert(lives, 0, *next)
	}
	return Past{Lives: lives}, err
}

// A claim is what the first commit of a life says of an earlier one.
type claim struct {
	birth historyentry.Change
	to    time.Time
	of    string // empty if the commit was no revert
}

func (h *History) claimOf(ctx context.Context, uuid string) (c claim, err error) {
	c.birth, err = h.newest(ctx, of(uuid), equals(historyentry.AttrEntry, uuid), equals(historyentry.AttrOperation, string(historyentry.Add)))
	if to, earlier, ok := parseRevertID(c.birth.CorrelationID); ok {
		c.to, c.of = to, earlier
	}
	return c, err
}

// withEarlier returns a life, and those that it continues.
func (h *History) withEarlier(ctx context.Context, life Life) ([]Life, error) {
	c, err := h.claimOf(ctx, life.UUID)
	if err != nil || c.of == "" {
		return []Life{life}, err
	}
	// Each step leads to an earlier time, so claims cannot make a loop.
	end, err := h.newest(ctx, of(c.of), equals(historyentry.AttrEntry, c.of))
	if err != nil || end.Operation != historyentry.Delete || !end.Time.Before(c.birth.Time) || !life.Ended.IsZero() && !end.Time.Before(life.Ended) {
		return []Life{life}, err
	}
	earlier, err := h.withEarlier(ctx, Life{UUID: c.of, DN: end.DN, Ended: end.Time})
	if err != nil {
		return nil, err
	}
	if holds, err := h.holds(ctx, c, earlier); !holds {
		return []Life{life}, err
	}
	return append([]Life{life}, earlier...), nil
}

// holds tests a claim, since any writer can send any correlation ID. The commit must have
// added just the entries that the deleted subscriber had at that time, with the same values.
// Counters and keys cannot be compared.
func (h *History) holds(ctx context.Context, c claim, earlier []Life) (bool, error) {
	r, err := h.rewind(ctx, earlier, Moment{Time: c.to}, nil)
	if err != nil || r.then == nil {
		if client.IsRefusal(err) || errors.Is(err, errOvertaken) {
			err = nil
		}
		return false, err
	}
	left := len(r.then.Entries)
	for added, err := range h.changes(ctx, of(c.birth.Subscriber), equals(historyentry.AttrCommit, strconv.FormatInt(c.birth.Commit, 10))) {
		if err != nil {
			return false, err
		}
		if !dn.Within(added.DN, c.birth.DN) {
			continue
		}
		i := slices.IndexFunc(r.then.Entries, func(e client.Entry) bool { return e.DN == added.DN })
		if i < 0 || slices.ContainsFunc(subscriber.Differing(r.then.Entries[i].Attributes, added.After), func(attribute string) bool {
			return !h.Plan.IsCounter(added.DN, attribute) && !slices.ContainsFunc(ldapattr.Values(added.After, attribute), sealed.IsSealed)
		}) {
			return false, nil
		}
		left--
	}
	return left == 0, nil
}

// successor returns the first life that continues a deleted subscriber, or nil. No index lists
// correlation IDs, so it looks among those who have had one of the subscriber's identities.
func (h *History) successor(ctx context.Context, lives []Life) (*Life, error) {
	candidates, err := h.sharers(ctx, Past{Lives: lives})
	if err != nil {
		return nil, err
	}
	var first *holding
	var born time.Time
	for _, candidate := range candidates {
		c, err := h.claimOf(ctx, candidate.uuid)
		if err != nil {
			return nil, err
		}
		if c.of != lives[0].UUID || !lives[0].Ended.Before(c.birth.Time) || first != nil && born.Before(c.birth.Time) {
			continue
		}
		if holds, err := h.holds(ctx, c, lives); err != nil {
			return nil, err
		} else if holds {
			first, born = &candidate, c.birth.Time
		}
	}
	if first == nil {
		return nil, nil
	}
	next, err := h.findLife(ctx, first.uuid, first.root)
	return &next, err
}
