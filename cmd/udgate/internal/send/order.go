package send

import (
	"cmp"
	"context"
	"slices"

	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/ldapwire"
)

// In an LDIF file an entry may come before its parent. It is put aside when the server
// refuses it, and sent again before the next change record or at the end of the file.

// addOf returns the add of an item of an LDIF file, or nil.
func (s *sender) addOf(it item) *ldapwire.AddRequest {
	if add, ok := it.request.Op.(*ldapwire.AddRequest); ok && !s.in.isDSML {
		return add
	}
	return nil
}

// putAside reports whether the response says that the item's parent is missing, and
// the item now waits for it.
func (s *sender) putAside(it item, r dsmlreply.Response) bool {
	add := s.addOf(it)
	if add == nil || r.ErrorType != "" || r.Code != ldapwire.NoSuchObject || s.in.atomic || s.settling || !s.server.mayHold(dump.KeyOf(add.DN)) {
		return false
	}
	if err := s.waiting.Add(it.where, add.DN, it.source); err != nil {
		s.stop(err)
	}
	return true
}

// settle sends every entry that has been taken, so that a change record finds them all.
func (s *sender) settle(ctx context.Context) {
	s.flush(ctx)
	s.settling = true
	for record, err := range s.waiting.Drain() {
		if it, err := ldifItem(record, err); err != nil {
			s.stop(err)
		} else {
			s.take(ctx, it)
		}
	}
	s.flush(ctx)
	s.settling = false
}

// putParentsFirst orders the entries of a transaction, which cannot be tried in part.
// Entries between the same two change records are sorted if one precedes its parent.
func (s *sender) putParentsFirst(items []item) {
	for len(items) > 0 {
		end := slices.IndexFunc(items, func(it item) bool { return s.addOf(it) == nil })
		if end < 0 {
			end = len(items)
		}
		entries := items[:end]
		keyOf := func(it item) dump.Key { return dump.KeyOf(s.addOf(it).DN) }
		if hasLateParent(entries, keyOf) {
			slices.SortStableFunc(entries, func(a, b item) int { return cmp.Compare(keyOf(a).Depth(), keyOf(b).Depth()) })
		}
		items = items[min(end+1, len(items)):]
	}
}

func hasLateParent(entries []item, keyOf func(item) dump.Key) bool {
	seen, awaited := map[dump.Key]bool{}, map[dump.Key]bool{}
	for _, it := range entries {
		key := keyOf(it)
		if awaited[key] {
			return true
		}
		seen[key], awaited[key.Parent()] = true, !seen[key.Parent()]
	}
	return false
}
