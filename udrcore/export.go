package udrcore

import (
	"bufio"
	"context"
	"fmt"
	"io"

	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/udrcore/internal/store"
)

// Export writes every entry to w as LDIF, from one snapshot and parents first.
// Like [Backup], it needs only Data or Store, and works beside a running core.
func Export(ctx context.Context, config Config, w io.Writer) (Counts, error) {
	return config.inspect(ctx, "export", nil, w)
}

func writeExport(_ context.Context, r store.Reader, _ *expectation, w io.Writer) (counts Counts, _ error) {
	buffered := bufio.NewWriterSize(w, 64<<10)
	out := ldif.NewWriter(buffered)
	for e, err := range r.Subtree("", "") {
		if err != nil {
			return counts, err
		}
		if err := out.WriteEntry(e.DN, e.Attributes); err != nil {
			return counts, fmt.Errorf("at %q: %w", e.DN, err)
		}
		counts.Entries++
	}
	return counts, buffered.Flush()
}
