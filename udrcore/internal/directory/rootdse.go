package directory

import (
	"context"
	"slices"
	"time"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
)

const (
	subschemaDN  = "cn=Subschema"
	subschemaKey = "cn=subschema,"
)

func (d *Directory) newRootDSE() *store.Entry {
	return &store.Entry{Attributes: slices.Concat([]ldapwire.Attribute{
		attribute("objectClass", "top"),
		attribute("namingContexts", d.Suffix.String()),
		attribute("vendorName", "udgate"), // by which a gateway knows what the core does
		attribute("supportedLDAPVersion", "3"),
		attribute("supportedFeatures",
			"1.3.6.1.1.14",           // increment, RFC 4525
			"1.3.6.1.4.1.4203.1.5.1", // "+", RFC 3673
			"1.3.6.1.4.1.4203.1.5.2", // "@class", RFC 4529
			"1.3.6.1.4.1.4203.1.5.3", // absolute true and false, RFC 4526
			"1.3.6.1.4.1.4203.1.5.4", // language tags, RFC 3866
			"1.3.6.1.4.1.4203.1.5.5", // language ranges, RFC 3866
		),
	}, d.Supported)}
}

// newSubschema stamps the entry with the time of the start, by which clients tell
// whether the schema that they have cached is current (RFC 4512 §4.2).
func (d *Directory) newSubschema() *store.Entry {
	now := time.Now().UTC().Format("20060102150405Z")
	return &store.Entry{Key: subschemaKey, DN: subschemaDN, Attributes: slices.Concat([]ldapwire.Attribute{
		attribute("objectClass", "top", "subschema", "extensibleObject"),
		attribute("cn", "Subschema"),
		attribute("createTimestamp", now),
		attribute("modifyTimestamp", now),
	}, d.Schema.Subschema())}
}

// checkReachable fails a read of the root DSE while the store cannot be read,
// since that is how a gateway asks whether a server is up.
func (d *Directory) checkReachable(ctx context.Context, dn schema.DN) error {
	if !dn.IsRoot() {
		return nil
	}
	return d.Store.View(ctx, func(r store.Reader) error {
		_, err := r.Meta(suffixRecord)
		return err
	})
}

// describing returns the entry of that name which describes the server itself,
// or nil. Those entries are in no store and under no access rule.
func (d *Directory) describing(dn schema.DN) *store.Entry {
	switch dn.Key() {
	case "":
		return d.rootDSE
	case subschemaKey:
		return d.subschema
	}
	return nil
}
