package follow

import (
	"cmp"
	"context"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/history"
	"github.com/udgate/udgate/udrcore/internal/result"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// A page is closed once it has taken so many entries or records from the store, or so
// many bytes. That bounds both a consumer's memory and its turn at the store.
const (
	pageItems = 256
	pageBytes = 256 << 10
)

type pageSize struct{ items, bytes int }

func (p *pageSize) full() bool { return p.items >= pageItems || p.bytes >= pageBytes }

func (p *pageSize) add(entries ...*store.Entry) {
	for _, e := range entries {
		if e == nil {
			continue
		}
		for _, a := range e.Attributes {
			for _, value := range a.Values {
				p.bytes += len(value)
			}
		}
	}
	p.items++
}

// A match is an entry of the content.
type match struct {
	key, uuid string
	entry     *ldapwire.SearchResultEntry
	// state is set for an entry that a synchronisation is not to send as added.
	state ldapext.SyncState
}

// scan gives send the whole content, a page at a time and with no snapshot open. Each entry
// is as it was at some moment of the scan.
func (c *consumer) scan(ctx context.Context, send func(page []match, more bool) error) error {
	scan := c.content.Scan()
	for more := true; more; {
		if err := c.checkRules(); err != nil {
			return err
		}
		var page []match
		var size pageSize
		err := c.view(ctx, func(r store.Reader) (err error) {
			more, err = scan.Continue(r, func(e *store.Entry) (bool, error) {
				if size.full() {
					return false, nil
				}
				size.add(e)
				shown, err := c.content.FindIn(r, e)
				if shown != nil {
					page = append(page, match{key: e.Key, uuid: history.UUID(e), entry: c.content.Select(shown)})
				}
				return true, err
			})
			return err
		})
		if err == nil {
			err = send(page, more)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// A translator makes something of the start of a page of records. It returns how many it has
// covered, which is at least one.
type translator[T any] func(r store.Reader, page []*history.Record) (_ T, covered int, _ error)

// replay translates the records after c's position and through a checkpoint, a page at a
// time, and gives send the result of each page once its snapshot is closed.
func replay[T any](ctx context.Context, c *consumer, to store.Checkpoint, translate translator[T], send func(T) error) error {
	for after, more := c.position.Through, true; more; {
		if err := c.checkRules(); err != nil {
			return err
		}
		var translated T
		err := c.view(ctx, func(r store.Reader) error {
			if err := c.checkWhole(r, c.position); err != nil {
				return err
			}
			page, err := readRecords(r, after, to.Through)
			if more = len(page) > 0; !more {
				return err
			}
			var covered int
			if translated, covered, err = translate(r, page); err != nil {
				return err
			}
			after = page[covered-1].ID
			more = after < to.Through
			return nil
		})
		if err == nil {
			err = send(translated)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func readRecords(r store.Reader, after, through int64) (page []*history.Record, err error) {
	if after >= through {
		return nil, nil
	}
	var size pageSize
	for record, err := range history.Decoded(r.ChangesAfter(after)) {
		if err != nil {
			return nil, err
		}
		if record.ID > through {
			break
		}
		page = append(page, record)
		size.add(record.Roots...)
		for _, change := range record.Changes {
			size.add(change.States[:]...)
		}
		if size.full() {
			break
		}
	}
	return page, nil
}

// send holds the entries among messages to the size limit.
func (c *consumer) send(messages ...ldapwire.Message) error {
	for i, m := range messages {
		if _, isEntry := m.Op.(*ldapwire.SearchResultEntry); !isEntry {
			continue
		}
		if c.room == 0 {
			return cmp.Or(c.client.Send(messages[:i]),
				result.Errorf(ldapwire.SizeLimitExceeded, "more entries match than the size limit of %d", c.request.SizeLimit))
		}
		c.room--
	}
	c.messages += len(messages)
	return c.client.Send(messages)
}
