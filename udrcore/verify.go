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
// nothing and works beside a running core, but config must name the schema.
func Verify(ctx context.Context, config Config, w io.Writer) (Counts, error) {
	return config.inspect(ctx, "verify", w)
}

func writeFaults(ctx context.Context, r store.Reader, loadSchema func() (*schema.Schema, error), w io.Writer) (Counts, error) {
	s, err := loadSchema()
	if err != nil {
		return Counts{}, err
	}
	counts, err := verify.Store(ctx, r, s, w)
	return Counts(counts), err
}
