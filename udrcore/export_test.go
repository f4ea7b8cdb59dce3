package udrcore

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/s2"

	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/model"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/subscription"
)

// BeforeCommit has pause called when an update has done its reading, and is yet to commit.
func (c *Core) BeforeCommit(pause func()) {
	publish := c.ldap.Directory.Publish
	c.ldap.Directory.Publish = func(w store.Writer, stored *model.Model, author *frontend.Identity, changes []subscription.Change) error {
		defer pause()
		return publish(w, stored, author, changes)
	}
}

func init() {
	inspections["records"] = func(_ context.Context, r store.Reader, _ *expectation, w io.Writer) (Counts, error) {
		for stored, err := range r.ChangesAfter(0) {
			var plain []byte
			if err == nil {
				plain, err = s2.Decode(nil, stored.Record)
			}
			if err != nil {
				return Counts{}, err
			}
			fmt.Fprintf(w, "%q\n", plain)
		}
		return Counts{}, nil
	}
}

// HistoryRecords returns all that the store holds of each change, whoever may read it.
func HistoryRecords(t *testing.T, config Config) []string {
	var text strings.Builder
	if _, err := config.inspect(t.Context(), "records", nil, &text); err != nil {
		t.Fatal(err)
	}
	return slices.Collect(strings.Lines(text.String()))
}
