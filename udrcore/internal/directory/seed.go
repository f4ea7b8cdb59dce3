package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/frontend"
)

// seededRecord, followed by a key, names the meta record which says that a seed
// has had its turn at that entry.
// Each has the key of the one before it as its value, so that they can be listed.
const (
	seededRecord     = "seeded:"
	lastSeededRecord = "last-seeded"
	firstSeeded      = "1" // ends the chain, and is no key
)

// suffixClasses has the class of a suffix entry for each attribute that may name one.
var suffixClasses = map[string]string{"dc": "domain", "o": "organization", "ou": "organizationalUnit", "c": "country", "l": "locality", "cn": "organizationalRole"}

type seedEntry struct {
	*addition
	line int
}

// Seed adds the entries of an LDIF file. Each gets one turn in the life of the
// store: an entry that exists is left as it is, and one that was deleted after
// its turn stays deleted. Errors start with "name:line: ".
func (d *Directory) Seed(ctx context.Context, caller *frontend.Identity, name string, text io.Reader) error {
	records := ldif.NewReader(text)
	for first := true; ; first = false {
		entries, err := d.readSeed(caller, name, records)
		if err != nil || len(entries) == 0 {
			return err
		}
		if first && !entries[0].dn.Equal(d.Suffix) {
			if err := d.CreateSuffix(ctx, caller); err != nil {
				return err
			}
		}
		err = d.commit(ctx, caller, nil, func(c *commit) error {
			for _, e := range entries {
				if err := c.seed(e.addition); err != nil {
					return fmt.Errorf("%s:%d: %w", name, e.line, err)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
}

func (d *Directory) readSeed(caller *frontend.Identity, name string, records *ldif.Reader) (entries []seedEntry, err error) {
	for size := 0; len(entries) < chunk && size < d.MaxEntrySize; {
		record, err := records.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if bad, ok := errors.AsType[*ldif.Error](err); ok {
			return nil, fmt.Errorf("%s:%d: %s", name, bad.Line, bad.Reason)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		request, ok := record.Op.(*ldapwire.AddRequest)
		if !ok {
			return nil, fmt.Errorf("%s:%d: a seed holds entries, not changes", name, record.Line)
		}
		d.Cleaner(nil).Clean(request)
		a, err := d.newAddition(caller, request, fromFile)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", name, record.Line, err)
		}
		entries, size = append(entries, seedEntry{a, record.Line}), size+len(record.Raw)
	}
	return entries, nil
}

func (c *commit) seed(a *addition) error {
	record := seededRecord + a.dn.Key()
	if done, err := c.from.Meta(record); done != "" || err != nil {
		return err
	}
	if _, err := c.run(Update{}, a.step()); err != nil && !errors.Is(err, errExists) {
		return err
	}
	previous, err := c.from.Meta(lastSeededRecord)
	if err != nil {
		return err
	}
	return cmp.Or(c.to.SetMeta(record, cmp.Or(previous, firstSeeded)), c.to.SetMeta(lastSeededRecord, a.dn.Key()))
}

// CreateSuffix adds the entry at the top of the directory, unless it exists.
func (d *Directory) CreateSuffix(ctx context.Context, caller *frontend.Identity) error {
	return d.commit(ctx, caller, nil, func(c *commit) error {
		if e, err := c.from.Get(d.Suffix.Key()); e != nil || err != nil {
			return err
		}
		class, ok := suffixClasses[d.Suffix.RDN()[0].Type.Name]
		if !ok {
			return fmt.Errorf("no class is known for the suffix entry %s: make it the first entry of a seed file", d.Suffix)
		}
		add, err := d.prepareAdd(caller, &ldapwire.AddRequest{DN: d.Suffix.String(), Attributes: []ldapwire.Attribute{attribute("objectClass", class)}})
		if err == nil {
			_, err = c.run(Update{}, add)
		}
		return err
	})
}
