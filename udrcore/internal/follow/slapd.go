package follow

import (
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// This file has what slapd needs as a consumer, by its servers/slapd/syncrepl.c.

func (s *synchronisation) isSlapd() bool { return s.cookie.rid != "" }

// withEntryCSN adds one that lies between two cookies. slapd takes an entry only if that is above
// its cookie. It drops one at the end of a present phase, or for a set of UUIDs, only if that
// is not above the message's cookie. Left to itself, it would note the time of arrival.
func (s *synchronisation) withEntryCSN(e *ldapwire.SearchResultEntry) *ldapwire.SearchResultEntry {
	csn := ldapwire.Attribute{Type: "entryCSN", Values: []string{s.issuer.void(ofEntries).csn()}}
	return &ldapwire.SearchResultEntry{DN: e.DN, Attributes: append(slices.Clip(e.Attributes), csn)}
}

// reloadSlapd never asks for a rename. When an entry comes under a new name, slapd renames
// its own; and if another still has that name, as after a SIM swap, it changes that other
// and reports success.
//
// One with no cookie need not be empty: slapd drops its stored cookie when it is sent its
// suffix entry again, and may be killed before the next.
func (s *synchronisation) reloadSlapd(ctx context.Context) error {
	// slapd keeps its cookie in its suffix entry, and cannot go on without that. So a hidden
	// entry stays below it meanwhile, in case all the others are gone.
	prop := &ldapwire.SearchResultEntry{DN: "cn=udgate refresh," + s.request.BaseDN, Attributes: []ldapwire.Attribute{
		{Type: "objectClass", Values: []string{"top", "glue"}}, {Type: "structuralObjectClass", Values: []string{"glue"}},
	}}
	propUUID := uuid.NewSHA1(uuid.NameSpaceX500, []byte(prop.DN)).String()
	if err := s.send(s.withState(prop, ldapext.SyncAdd, propUUID)); err != nil {
		return err
	}
	if err := s.replaceAll(ctx); err != nil {
		return err
	}
	return s.send(s.withState(&ldapwire.SearchResultEntry{DN: prop.DN}, ldapext.SyncDelete, propUUID))
}

// replaceAll drops the entries that are gone in a present phase, and replaces the rest in a delete phase.
func (s *synchronisation) replaceAll(ctx context.Context) error {
	err := s.scan(ctx, func(page []match, _ bool) error { return s.send(s.idSet(false, uuidsOf(page))...) })
	if err != nil {
		return err
	}
	s.cookie = s.issuer.void(beforeEntries)
	if err := s.send(info(ldapext.EncodeSyncPhaseEnd(ldapext.PresentPhase, s.cookie.String(), false))); err != nil {
		return err
	}
	var held []match
	return s.scan(ctx, func(page []match, more bool) error {
		var messages []ldapwire.Message
		messages, held = s.replacements(append(held, page...), more)
		return s.send(messages...)
	})
}

// replacements deletes and adds each small subtree, such as a subscriber, so that it is
// missing only for a moment. The top of a large one is only sent again. A subtree that may
// go on in the next page is returned as the rest.
func (s *synchronisation) replacements(entries []match, more bool) (messages []ldapwire.Message, rest []match) {
	for len(entries) > 0 {
		top := entries[0].key
		size := slices.IndexFunc(entries, func(m match) bool { return !strings.HasPrefix(m.key, top) })
		open := size < 0 && more
		if size < 0 {
			size = len(entries)
		}
		switch {
		case size > smallSubtree || top == s.base.Key:
			size = 1
		case open:
			return messages, entries
		default:
			messages = append(messages, s.idSet(true, uuidsOf(entries[:size]))...)
		}
		messages, entries = append(messages, s.additions(entries[:size])...), entries[size:]
	}
	return messages, nil
}

// smallSubtree is the most entries that are replaced together.
const smallSubtree = 64

func uuidsOf(page []match) (uuids []string) {
	for _, m := range page {
		uuids = append(uuids, m.uuid)
	}
	return uuids
}

// endDeletePhaseForSlapd sends the cookie apart. After a present phase, slapd takes a cookie
// in any other message for the end of another, in which no entry was present.
func (s *synchronisation) endDeletePhaseForSlapd() error {
	return s.send(s.newCookie(s.cookie), info(ldapext.EncodeSyncPhaseEnd(ldapext.DeletePhase, "", true)))
}
