package backup

import (
	"encoding/binary"
	"time"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// fields is the body of a record, as it is written.
type fields []byte

func (f fields) number(n int64) fields { return binary.AppendVarint(f, n) }

func (f fields) time(t time.Time) fields { return f.number(t.UnixMicro()) }

func (f fields) text(texts ...string) fields {
	for _, s := range texts {
		f = append(f.number(int64(len(s))), s...)
	}
	return f
}

func (f fields) list(texts []string) fields { return f.number(int64(len(texts))).text(texts...) }

// parser reads the body of a record. Once it has met damage it returns zero values.
type parser struct {
	rest    string
	damaged bool
}

func (p *parser) number() int64 {
	n, size := binary.Varint([]byte(p.rest[:min(len(p.rest), binary.MaxVarintLen64)]))
	if size <= 0 {
		*p = parser{damaged: true}
		return 0
	}
	p.rest = p.rest[size:]
	return n
}

// count reads the number of things that follow, each of a byte or more.
func (p *parser) count() int {
	n := p.number()
	if n < 0 || n > int64(len(p.rest)) {
		*p = parser{damaged: true}
		return 0
	}
	return int(n)
}

func (p *parser) time() time.Time { return time.UnixMicro(p.number()).UTC() }

func (p *parser) text() string {
	n := p.count()
	s := p.rest[:n]
	p.rest = p.rest[n:]
	return s
}

func (p *parser) list() (texts []string) {
	for range p.count() {
		texts = append(texts, p.text())
	}
	return texts
}

func (f fields) entry(e *store.Entry) fields {
	f = f.text(e.Key, e.Parent, e.Subscriber, e.DN).number(int64(len(e.Attributes)))
	for _, a := range e.Attributes {
		f = f.text(a.Type).list(a.Values)
	}
	return f
}

func (p *parser) entry() *store.Entry {
	e := &store.Entry{Key: p.text(), Parent: p.text(), Subscriber: p.text(), DN: p.text()}
	for range p.count() {
		e.Attributes = append(e.Attributes, ldapwire.Attribute{Type: p.text(), Values: p.list()})
	}
	return e
}

func (f fields) subscription(s *store.Subscription) fields {
	return f.text(s.ID).list(s.Topics).time(s.Expires).text(string(s.Record))
}

func (p *parser) subscription() *store.Subscription {
	return &store.Subscription{ID: p.text(), Topics: p.list(), Expires: p.time(), Record: []byte(p.text())}
}

func (f fields) notification(n *store.Notification) fields {
	return f.text(n.Destination).number(n.ID).text(n.Subscriber).time(n.Queued).text(n.Parked, string(n.Record))
}

func (p *parser) notification() *store.Notification {
	return &store.Notification{Destination: p.text(), ID: p.number(), Subscriber: p.text(), Queued: p.time(), Parked: p.text(), Record: []byte(p.text())}
}

func (f fields) change(c *store.Change) fields {
	f = f.number(c.ID).time(c.Time).number(int64(len(c.Topics)))
	for _, topic := range c.Topics {
		f = f.number(int64(topic))
	}
	return f.text(string(c.Record))
}

func (p *parser) change() *store.Change {
	c := &store.Change{ID: p.number(), Time: p.time()}
	for range p.count() {
		c.Topics = append(c.Topics, store.Topic(p.number()))
	}
	c.Record = []byte(p.text())
	return c
}
