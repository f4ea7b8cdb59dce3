package directory

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// namingRecord holds the digest of the last schema that the entries were found to
// suit. It only saves reading them again, so a backup leaves it out.
const namingRecord = "naming"

// checkNaming refuses a schema that would give a stored entry another key, or a
// stored attribute another name, since neither could then be found.
func (d *Directory) checkNaming(ctx context.Context) error {
	digest, recorded := d.namingDigest(), ""
	err := d.Store.View(ctx, func(r store.Reader) (err error) {
		if recorded, err = r.Meta(namingRecord); err != nil || recorded == digest {
			return err
		}
		for e, err := range r.Subtree("", "") {
			if err == nil {
				err = d.checkNames(e)
			}
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil || recorded == digest {
		return err
	}
	return d.Store.Update(ctx, func(w store.Writer) error { return w.SetMeta(namingRecord, digest) })
}

// namingDigest covers all in the schema that keys and stored names are made from.
func (d *Directory) namingDigest() string {
	var lines []string
	for _, t := range d.Schema.Attributes() {
		line := t.OID + " " + t.Name
		if t.Equality != nil {
			line += " " + t.Equality.OID
		}
		lines = append(lines, line)
	}
	slices.Sort(lines)
	return fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(lines, "\n"))))
}

// checkNames lets pass what the schema has lost: another core may still know it.
func (d *Directory) checkNames(e *store.Entry) error {
	const remedy = "restore the definition, or export with it and import into a new store"
	for _, a := range e.Attributes {
		name, _, _ := strings.Cut(a.Type, ";")
		if t := d.typeOf(a); t != nil && t.Name != name {
			return fmt.Errorf("the schema has changed the first name of %s, which %q has, to %s: %s", name, e.DN, t.Name, remedy)
		}
	}
	if dn, err := d.Schema.ParseDN(e.DN); err == nil && dn.Key() != e.Key {
		return fmt.Errorf("the schema has changed the equality rule of an attribute in the name %q: %s", e.DN, remedy)
	}
	return nil
}
