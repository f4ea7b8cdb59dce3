package udrcore

import (
	"context"
	"io"

	"github.com/udgate/udgate/udrcore/internal/schema"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/verify"
)

// Verify checks one snapshot of the store, and writes a line to w for each
// fault. An error means that it could not finish. Like [Backup] it changes
// nothing and works beside a running core. Entries are held to the schema, the
// unique attributes and the encrypted attributes of config, even if no core has
// been started with them yet. If config names no schema, the store's own is used.
//
// Two kinds of line are no fault: one that starts with "warning: ", as for an alias
// that leads nowhere, and one that starts with "key ", which counts encrypted values.
func Verify(ctx context.Context, config Config, w io.Writer) (Counts, error) {
	if config.Demo {
		config.addDemoModel()
	}
	s, err := config.loadSchema()
	if err != nil {
		return Counts{}, err
	}
	return config.inspect(ctx, "verify", &expectation{Definitions: s.Definitions(), Unique: config.UniqueAttributes, Encrypted: config.EncryptedAttributes,
		Keys: config.Sensitive.expected()}, w)
}

func writeFaults(ctx context.Context, r store.Reader, expected *expectation, w io.Writer) (_ Counts, err error) {
	rules := verify.Rules{Unique: expected.Unique, Encrypted: expected.Encrypted, Keys: expected.Keys}
	if len(expected.Definitions) > 0 {
		if rules.Schema, err = schema.Combine(expected.Definitions); err != nil {
			return Counts{}, err
		}
	}
	counts, err := verify.Store(ctx, r, rules, w)
	return Counts(counts), err
}
