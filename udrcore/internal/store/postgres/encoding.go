package postgres

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/google/uuid"
	"github.com/klauspost/compress/zstd"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// All that this file does is part of the format: docs/reference/formats.md describes it.

// The flags in a row's first byte.
const (
	flagCompressed = 1 << iota
	flagShared     // it has more than one entry
	flagSubscriber // its first entry is the root of a subscriber
)

func isShared(encoded []byte) bool      { return len(encoded) > 0 && encoded[0]&flagShared != 0 }
func isSubscribers(encoded []byte) bool { return len(encoded) > 0 && encoded[0]&flagSubscriber != 0 }

// A text starts with a number, whose two lowest bits say what it is.
const (
	textLiteral = iota // the rest of the number is its length, and it follows
	textKnown          // the rest is its place among the known texts
	textUUID           // its 16 bytes follow
)

// commonTexts are known from the start of each row: the operational attributes, and
// the names of the subscriber schema as it was when this format was made. Each
// literal joins them, up to maxKnown.
var commonTexts = []string{
	"", "objectClass", "structuralObjectClass", "entryUUID", "creatorsName",
	"createTimestamp", "modifiersName", "modifyTimestamp", "aliasedObjectName", "alias", "top",
	"udrSubscriber", "udrIdentity", "udrProfile", "udrAuthData", "udrEpsProfile", "udrCsProfile", "udrImsProfile",
	"imsi", "msisdn", "subscriberStatus", "iccid", "impi", "impu", "profile", "authKey", "authOpc", "sqn", "amf", "authAlgorithm",
	"apn", "defaultApn", "ambrUplink", "ambrDownlink", "qci", "roamingAllowed", "mmeHost", "teleservice", "callBarring",
	"callForwardingNumber", "vlrNumber", "mscNumber", "scscfName", "registrationState", "sharedIfcSet",
}

const maxKnown = 256

// compressFrom is the size below which zstd's header outweighs its gain.
const compressFrom = 256

var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
			zstd.WithAllLitEntropyCompression(true), zstd.WithWindowSize(64<<10)) // the options are valid
		return e
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(1<<30), zstd.WithDecoderConcurrency(0))
		return d
	})
)

// impliedTexts returns what an entry's key tells of its texts: the DN as it is
// usually spelt, and the type and value of its RDN.
func impliedTexts(key string) (dn, name, value string) {
	text := make([]byte, 0, 128)
	for rest, more := strings.TrimSuffix(key, ","), true; more; {
		start := strings.LastIndexByte(rest, ',') + 1
		more = start > 0
		if text = append(text, rest[start:]...); more {
			text, rest = append(text, ','), rest[:start-1]
		}
	}
	dn = string(text)
	rdn, _, _ := strings.Cut(dn, ",")
	name, value, _ = strings.Cut(rdn, "=")
	return dn, name, value
}

// commonPlaces has the place of each of commonTexts.
var commonPlaces = func() map[string]int {
	places := map[string]int{}
	for i, text := range commonTexts {
		places[text] = i
	}
	return places
}()

// learnt are the known texts of a row that follow commonTexts.
type learnt []string

// learnts keeps their arrays from row to row.
var learnts = sync.Pool{New: func() any { return new(make(learnt, 0, maxKnown)) }}

func startingTexts(owner string) *learnt {
	l := learnts.Get().(*learnt)
	if owner != "" {
		dn, _, _ := impliedTexts(owner)
		l.add(owner, dn)
	}
	return l
}

func (l *learnt) release() {
	clear(*l)
	*l = (*l)[:0]
	learnts.Put(l)
}

func (l *learnt) add(texts ...string) {
	*l = append(*l, texts[:min(len(texts), maxKnown-len(commonTexts)-len(*l))]...)
}

type encoder struct {
	out   []byte
	known *learnt
}

func (e *encoder) number(n int) { e.out = binary.AppendUvarint(e.out, uint64(n)) }

func (e *encoder) text(s string) {
	if i, common := commonPlaces[s]; common {
		e.number(i<<2 | textKnown)
		return
	}
	if i := slices.Index(*e.known, s); i >= 0 {
		e.number((len(commonTexts)+i)<<2 | textKnown)
		return
	}
	if len(s) == 36 {
		if id, err := uuid.Parse(s); err == nil && id.String() == s {
			e.out = append(append(e.out, textUUID), id[:]...)
			return
		}
	}
	e.number(len(s)<<2 + textLiteral)
	e.out = append(e.out, s...)
	e.known.add(s)
}

// encodeRow takes the entries of one row, in order.
func encodeRow(entries []*store.Entry) []byte {
	top := entries[0]
	e := encoder{out: make([]byte, 1, 256*len(entries)), known: startingTexts(ownerOf(top))}
	defer e.known.release()
	for _, entry := range entries {
		e.text(entry.Key[len(top.Key):])
		e.known.add(impliedTexts(entry.Key))
		e.number(len(entry.Parent))
		if ownerOf(entry) == "" {
			e.number(len(entry.Subscriber))
			e.text("")
		} else {
			e.number(0)
			e.text(entry.Subscriber)
		}
		e.text(entry.DN)
		e.number(len(entry.Attributes))
		for _, a := range entry.Attributes {
			e.text(a.Type)
			e.number(len(a.Values))
			for _, value := range a.Values {
				e.text(value)
			}
		}
	}
	if len(entries) > 1 {
		e.out[0] |= flagShared
	}
	if top.Subscriber == top.Key {
		e.out[0] |= flagSubscriber
	}
	if len(e.out) >= compressFrom {
		if packed := compressor().EncodeAll(e.out[1:], append(make([]byte, 0, len(e.out)), e.out[0]|flagCompressed)); len(packed) < len(e.out) {
			return packed
		}
	}
	return e.out
}

// decoder reads a row. Once it has met damage it returns zero values.
type decoder struct {
	rest    string
	known   *learnt
	values  []string // the room for those of the next attributes
	damaged bool
}

func (d *decoder) fail() { d.rest, d.damaged = "", true }

func (d *decoder) number(limit int) int {
	n, size := binary.Uvarint([]byte(d.rest[:min(len(d.rest), binary.MaxVarintLen64)]))
	if size <= 0 || n > uint64(limit) {
		d.fail()
		return 0
	}
	d.rest = d.rest[size:]
	return int(n)
}

func (d *decoder) text() (s string) {
	head := d.number(max(len(d.rest), maxKnown)<<2 | 3)
	switch n := head >> 2; {
	case head&3 == textKnown && n < len(commonTexts):
		return commonTexts[n]
	case head&3 == textKnown && n-len(commonTexts) < len(*d.known):
		return (*d.known)[n-len(commonTexts)]
	case head == textUUID && len(d.rest) >= 16:
		s, d.rest = uuid.UUID([]byte(d.rest[:16])).String(), d.rest[16:]
	case head&3 == textLiteral && n <= len(d.rest):
		s, d.rest = d.rest[:n], d.rest[n:]
		d.known.add(s)
	default:
		d.fail()
	}
	return s
}

func (d *decoder) entry(top string) *store.Entry {
	e := &store.Entry{Key: top + d.text()}
	d.known.add(impliedTexts(e.Key))
	e.Parent = e.Key[:d.number(len(e.Key))]
	e.Subscriber = e.Key[:d.number(len(e.Key))] + d.text()
	e.DN = d.text()
	e.Attributes = make([]ldapwire.Attribute, d.number(len(d.rest)))
	for i := range e.Attributes {
		a := &e.Attributes[i]
		a.Type = d.text()
		n := d.number(len(d.rest))
		if len(d.values) < n || d.values == nil {
			d.values = make([]string, max(n, min(len(d.rest)/8, 64)))
		}
		a.Values, d.values = d.values[:n:n], d.values[n:]
		for j := range a.Values {
			a.Values[j] = d.text()
		}
	}
	return e
}

func decodeRow(key, owner string, encoded []byte) (entries []*store.Entry, err error) {
	var body []byte
	if len(encoded) > 1 {
		body = encoded[1:]
		if encoded[0]&flagCompressed != 0 {
			body, err = decompressor().DecodeAll(body, make([]byte, 0, 2*len(body)))
		}
	}
	d := decoder{rest: string(body), known: startingTexts(owner)}
	defer d.known.release()
	for d.rest != "" {
		entries = append(entries, d.entry(key))
	}
	if err != nil || d.damaged || len(entries) == 0 || entries[0].Key != key {
		return nil, damagedRow(key)
	}
	return entries, nil
}

func damagedRow(key string) error {
	return fmt.Errorf("the row of the entry with key %q is damaged", key)
}
