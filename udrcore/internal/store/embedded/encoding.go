package embedded

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// commonNames are stored as their position, counted from 1. The list is part of
// the format: to change it is to change formatVersion.
var commonNames = []string{
	"objectClass", "structuralObjectClass", "entryUUID", "creatorsName",
	"createTimestamp", "modifiersName", "modifyTimestamp", "aliasedObjectName",
}

// appendEntry lays out all of e but its key, as docs/reference/formats.md describes.
func appendEntry(b []byte, e *store.Entry) []byte {
	b = appendNumber(b, len(e.Parent))
	if strings.HasPrefix(e.Key, e.Subscriber) {
		b = appendText(appendNumber(b, len(e.Subscriber)), "")
	} else {
		b = appendText(appendNumber(b, 0), e.Subscriber)
	}
	b = appendText(b, e.DN)

	values := 0
	for _, a := range e.Attributes {
		values += len(a.Values)
	}
	b = appendNumber(appendNumber(b, len(e.Attributes)), values)
	for _, a := range e.Attributes {
		code := slices.Index(commonNames, a.Type) + 1
		if b = appendNumber(b, code); code == 0 {
			b = appendText(b, a.Type)
		}
		b = appendNumber(b, len(a.Values))
		for _, v := range a.Values {
			b = appendText(b, v)
		}
	}
	return b
}

func appendNumber(b []byte, n int) []byte { return binary.AppendUvarint(b, uint64(n)) }

func appendText(b []byte, s string) []byte { return append(appendNumber(b, len(s)), s...) }

// decodeEntry cuts every string out of record and every list of values out of
// one array, so that its allocations do not grow with the entry.
func decodeEntry(key, record string) (*store.Entry, error) {
	d := decoder{rest: record}
	e := &store.Entry{Key: key}
	e.Parent = key[:d.number(len(key))]
	e.Subscriber = key[:d.number(len(key))] + d.text()
	e.DN = d.text()
	e.Attributes = make([]ldapwire.Attribute, d.number(len(record)))
	values := make([]string, d.number(len(record)))
	for i := range e.Attributes {
		a := &e.Attributes[i]
		if code := d.number(len(commonNames)); code > 0 {
			a.Type = commonNames[code-1]
		} else {
			a.Type = d.text()
		}
		n := d.number(len(values))
		a.Values, values = values[:n:n], values[n:]
		for j := range a.Values {
			a.Values[j] = d.text()
		}
	}
	if d.damaged || d.rest != "" {
		return nil, fmt.Errorf("the record of the entry with key %q is damaged", key)
	}
	return e, nil
}

// decoder reads a record. Once it has met damage it returns zero values.
type decoder struct {
	rest    string
	damaged bool
}

func (d *decoder) number(limit int) int {
	n, size := binary.Uvarint([]byte(d.rest[:min(len(d.rest), binary.MaxVarintLen64)]))
	if size <= 0 || n > uint64(limit) {
		*d = decoder{damaged: true}
		return 0
	}
	d.rest = d.rest[size:]
	return int(n)
}

func (d *decoder) text() string {
	n := d.number(len(d.rest))
	if n > len(d.rest) {
		*d = decoder{damaged: true}
		return ""
	}
	s := d.rest[:n]
	d.rest = d.rest[n:]
	return s
}
