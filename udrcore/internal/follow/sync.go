package follow

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/google/uuid"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/directory"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// refreshRequired is e-syncRefreshRequired (RFC 4533 §2.6).
const refreshRequired ldapwire.ResultCode = 4096

// cookieInterval spares a consumer a cookie for each change that does not concern it.
const cookieInterval = 10 * time.Second

// A synchronisation is a consumer of RFC 4533.
type synchronisation struct {
	*consumer
	digest digest
	// cookie is the last that the consumer has.
	cookie cookie
	// next is the cookie that it gets once it has been brought to a checkpoint. interim lies
	// between the two, and leads to a full refresh.
	interim, next cookie
	// persisting is true once the refresh stage is over.
	persisting bool
}

// Synchronise serves a search with a Sync Request control. A refreshOnly returns the value
// of its Sync Done control, and a refreshAndPersist returns only with an error.
func (f *Feed) Synchronise(ctx context.Context, d *directory.Directory, client Client, request *ldapwire.SearchRequest, asked ldapext.SyncRequest) (done []byte, err error) {
	s := &synchronisation{cookie: parseCookie(asked.Cookie)}
	if _, err := f.newConsumer(ctx, d, client, request, s.begin); err != nil {
		return nil, err
	}
	done, err = s.run(ctx, asked.Persist)
	if errors.Is(err, errGap) || errors.Is(err, errRulesChanged) || errors.Is(err, errBaseMoved) {
		return nil, result.Errorf(refreshRequired, "%v: synchronise again", err)
	}
	return done, err
}

// begin takes the cookie's checkpoint as the position, if the consumer can go on from there.
func (s *synchronisation) begin(c *consumer, r store.Reader) error {
	if c.request.DerefAliases&ldapwire.DerefInSearching != 0 { // RFC 4533 §3.5.2
		return result.Errorf(ldapwire.ProtocolError, "a synchronisation follows aliases only in its base: set derefAliases to never or to finding")
	}
	s.consumer, c.keepsCopy = c, true
	basis, err := c.content.Basis(r)
	if err != nil {
		return err
	}
	if s.digest, err = digestOf(c.request, basis, c.settings.Since); err != nil {
		return err
	}
	if s.cookie.time.IsZero() {
		return c.content.CheckBase(r) // a consumer that has a copy must instead be told to drop it
	}
	if s.cookie.digest != s.digest {
		c.client.Reloads("its last refresh was cut off; or the search, the access rules, the schema or the history is another")
		return nil
	}
	from := store.Checkpoint{Time: s.cookie.time}
	found, err := r.CheckpointAt(from.Time)
	if err != nil {
		return err
	}
	if found != nil {
		from = *found
	}
	if err = c.checkWhole(r, from); errors.Is(err, errGap) {
		c.client.Reloads("the cookie is older than the history, or from before a restore or a failover")
		return nil
	}
	c.position = from
	return err
}

func (s *synchronisation) run(ctx context.Context, persist bool) (done []byte, err error) {
	phase, err := s.refresh(ctx)
	switch {
	case err != nil:
		return nil, err
	case !persist:
		return ldapext.EncodeSyncDone(phase, s.cookie.String()), nil
	case phase == ldapext.DeletePhase && s.isSlapd():
		err = s.endDeletePhaseForSlapd()
	default:
		err = s.send(info(ldapext.EncodeSyncPhaseEnd(phase, s.cookie.String(), true)))
	}
	if err != nil {
		return nil, err
	}
	s.persisting, s.room = true, math.MaxInt // RFC 4533 §3.5.3
	return nil, s.follow(ctx, func(to store.Checkpoint) error {
		before := s.messages
		s.aimAt(to)
		if err := s.catchUp(ctx, to); err != nil {
			return err
		}
		if s.messages == before && to.Time.Sub(s.cookie.time) < min(s.settings.Keep/10, cookieInterval) {
			return nil
		}
		s.cookie = s.next
		return s.send(info(ldapext.EncodeSyncCookie(s.cookie.String())))
	})
}

func (s *synchronisation) aimAt(to store.Checkpoint) {
	s.interim = s.cookie.followedBy(to.Time.Add(-time.Microsecond), digest{})
	s.next = s.interim.followedBy(to.Time, s.digest)
}

// refresh brings the consumer to a checkpoint, and returns the phase that is yet to be ended.
func (s *synchronisation) refresh(ctx context.Context) (phase ldapext.SyncPhase, err error) {
	ctx, cancel := withTimeLimit(ctx, s.request) // RFC 4533 §3.5.4
	defer cancel()
	full := s.position.Time.IsZero()
	to, err := s.feed.checkpoint(ctx, full)
	switch s.aimAt(to); {
	case err != nil:
	case full:
		// What changes during the scan comes after the checkpoint, and so is sent next.
		phase, err = s.reload(ctx)
	case to.Through == s.position.Through && !to.Time.After(s.position.Time):
		return ldapext.DeletePhase, nil
	default:
		phase, err = ldapext.DeletePhase, s.catchUp(ctx, to)
	}
	s.position, s.cookie = to, s.next
	return phase, err
}

// reload sends the whole content.
func (s *synchronisation) reload(ctx context.Context) (ldapext.SyncPhase, error) {
	if s.isSlapd() {
		return s.reloadSlapd(ctx)
	}
	return ldapext.PresentPhase, s.scan(ctx, func(page []match, _ bool) error { return s.send(s.additions(page)...) })
}

func (s *synchronisation) additions(page []match) (messages []ldapwire.Message) {
	for _, m := range page {
		messages = append(messages, s.withState(m.entry, ldapext.SyncAdd, m.uuid))
	}
	return messages
}

func (s *synchronisation) withState(entry *ldapwire.SearchResultEntry, state ldapext.SyncState, entryUUID string) ldapwire.Message {
	if s.isSlapd() && state != ldapext.SyncDelete {
		entry.Attributes = append(entry.Attributes, s.entryCSN())
	}
	control := ldapwire.Control{Type: ldapext.OIDSyncState, Value: ldapext.EncodeSyncState(state, octets(entryUUID), nil)}
	return ldapwire.Message{Op: entry, Controls: []ldapwire.Control{control}}
}

func info(value []byte) ldapwire.Message {
	return ldapwire.Message{Op: &ldapwire.IntermediateResponse{Name: ldapext.OIDSyncInfo, Value: value}}
}

// idSet returns no message for no UUIDs.
func (s *synchronisation) idSet(deleted bool, entryUUIDs []string) []ldapwire.Message {
	if len(entryUUIDs) == 0 {
		return nil
	}
	set := ldapext.SyncIDSet{Deleted: deleted}
	if s.isSlapd() && deleted {
		set.Cookie = []byte(s.interim.String())
	}
	for _, text := range entryUUIDs {
		set.UUIDs = append(set.UUIDs, octets(text))
	}
	return []ldapwire.Message{info(set.Encode())}
}

func octets(entryUUID string) string {
	id, _ := uuid.Parse(entryUUID) // the schema has checked it
	return string(id[:])
}
