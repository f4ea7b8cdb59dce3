package follow

import (
	"context"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// This file has what slapd needs as a consumer, by its servers/slapd/syncrepl.c.

func (s *synchronisation) isSlapd() bool { return s.cookie.rid != "" }

// entryCSN lies between the interim cookie and the next. slapd takes an entry only if that is
// above its cookie. It drops one at the end of a present phase, or for a set of UUIDs, only if
// that is not above the message's cookie. Left to itself, it would note the time of arrival.
func (s *synchronisation) entryCSN() ldapwire.Attribute {
	return ldapwire.Attribute{Type: "entryCSN", Values: []string{cookie{time: s.next.time}.csn()}}
}

// reloadSlapd never asks for a rename. When an entry comes under a new name, slapd renames
// its own; and if another still has that name, as after a SIM swap, it changes that other
// and reports success.
func (s *synchronisation) reloadSlapd(ctx context.Context) (ldapext.SyncPhase, error) {
	if s.cookie.time.IsZero() {
		return ldapext.PresentPhase, s.fillSlapd(ctx)
	}
	// A present phase drops the entries that are gone. A delete phase then replaces the rest.
	err := s.scan(ctx, func(page []match, _ bool) error { return s.send(s.idSet(false, uuidsOf(page))...) })
	if err != nil {
		return 0, err
	}
	s.cookie = s.interim
	if err := s.send(info(ldapext.EncodeSyncPhaseEnd(ldapext.PresentPhase, s.cookie.String(), false))); err != nil {
		return 0, err
	}
	var held []match
	return ldapext.DeletePhase, s.scan(ctx, func(page []match, more bool) error {
		var messages []ldapwire.Message
		messages, held = s.replacements(append(held, page...), more)
		return s.send(messages...)
	})
}

// fillSlapd gives an empty slapd a cookie at once, so that it is not taken for empty again if
// this refresh is cut off. It needs an entry to keep the cookie in, and the cookie makes it
// forget that this entry is present.
func (s *synchronisation) fillSlapd(ctx context.Context) error {
	return s.scan(ctx, func(page []match, _ bool) error {
		messages := s.additions(page)
		if len(messages) > 0 && s.cookie.time.IsZero() {
			s.cookie = s.interim
			messages = slices.Insert(messages, 0, messages[0], info(ldapext.EncodeSyncCookie(s.cookie.String())))
		}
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
	return s.send(info(ldapext.EncodeSyncCookie(s.cookie.String())), info(ldapext.EncodeSyncPhaseEnd(ldapext.DeletePhase, "", true)))
}
