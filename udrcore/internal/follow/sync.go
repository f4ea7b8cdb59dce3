package follow

import (
	"cmp"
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
	// issuer has a witness of all that has been read for the consumer, outside a full refresh.
	issuer issuer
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
	behind, fits := s.cookie.behind(s.digest)
	if !fits {
		c.client.Reloads("its last refresh was cut off; or the search, the access rules, the schema or the history is another")
		return nil
	}
	witness, err := r.CheckpointAt(s.cookie.witness())
	if err != nil {
		return err
	}
	from := store.Checkpoint{Time: s.cookie.witness()}
	if witness != nil {
		from.Through = witness.Through - behind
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
	case s.isSlapd(): // whose refresh always ends in a delete phase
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
		next, err := s.advance(ctx, to)
		if err != nil || s.messages == before && next.time.Sub(s.cookie.time) < min(s.settings.Keep/10, cookieInterval) {
			return err
		}
		return s.send(s.newCookie(next))
	})
}

// newCookie returns the message that gives the consumer c.
func (s *synchronisation) newCookie(c cookie) ldapwire.Message {
	s.cookie = c
	return info(ldapext.EncodeSyncCookie(c.String()))
}

// refresh brings the consumer to a checkpoint. It returns the phase that is yet to be ended
// with s.cookie.
func (s *synchronisation) refresh(ctx context.Context) (phase ldapext.SyncPhase, err error) {
	ctx, cancel := withTimeLimit(ctx, s.request) // RFC 4533 §3.5.4
	defer cancel()
	if s.position.Time.IsZero() {
		return s.reload(ctx)
	}
	to, err := s.feed.checkpoint(ctx, inTurn)
	if err == nil {
		s.cookie, err = s.advance(ctx, to)
	}
	return ldapext.DeletePhase, err
}

// advance catches up with a checkpoint, and returns the cookie that the consumer may have then.
func (s *synchronisation) advance(ctx context.Context, to store.Checkpoint) (_ cookie, err error) {
	if !to.Time.After(s.cookie.witness()) {
		if to.Through == s.position.Through {
			return s.cookie, nil
		}
		if to, err = s.feed.checkpoint(ctx, anew); err != nil { // so that the next cookie is greater
			return cookie{}, err
		}
	}
	s.issuer = issuerAfter(s.cookie, to, s.digest)
	if err := s.catchUp(ctx, to); err != nil {
		return cookie{}, err
	}
	s.position = to
	return s.issuer.at(afterEntries, to.Through), nil
}

// reload sends the whole content. What changes meanwhile comes after the position, and so is
// sent next.
func (s *synchronisation) reload(ctx context.Context) (phase ldapext.SyncPhase, err error) {
	if s.position, err = s.feed.checkpoint(ctx, anew); err != nil {
		return 0, err
	}
	s.issuer = issuerAfter(s.cookie, s.position, s.digest)
	if s.isSlapd() {
		phase, err = ldapext.DeletePhase, s.reloadSlapd(ctx)
	} else {
		phase, err = ldapext.PresentPhase, s.sendAll(ctx)
	}
	if err == nil {
		err = s.renewWitness(ctx)
	}
	s.cookie = s.issuer.at(afterEntries, s.position.Through)
	return phase, err
}

// sendAll first takes away a cookie that did not fit, since it may fit again one day.
func (s *synchronisation) sendAll(ctx context.Context) error {
	if !s.cookie.time.IsZero() {
		if err := s.send(s.newCookie(s.issuer.void(beforeEntries))); err != nil {
			return err
		}
	}
	return s.scan(ctx, func(page []match, _ bool) error { return s.send(s.additions(page)...) })
}

// renewWitness makes the issuer cover all that has been read so far.
func (s *synchronisation) renewWitness(ctx context.Context) error {
	witness, err := s.feed.checkpoint(ctx, atOnce)
	if err == nil && witness.Through != s.issuer.witness.Through {
		s.issuer = issuerAfter(s.issuer.void(beforeEntries), witness, s.digest)
	}
	return err
}

func (s *synchronisation) additions(page []match) (messages []ldapwire.Message) {
	for _, m := range page {
		messages = append(messages, s.withState(m.entry, cmp.Or(m.state, ldapext.SyncAdd), m.uuid))
	}
	return messages
}

func (s *synchronisation) withState(entry *ldapwire.SearchResultEntry, state ldapext.SyncState, entryUUID string) ldapwire.Message {
	if s.isSlapd() && state != ldapext.SyncDelete {
		entry = s.withEntryCSN(entry)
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
		set.Cookie = []byte(s.cookie.String())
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
