package testenv

import (
	"compress/gzip"
	"io"
	"strings"
	"testing"
)

// Gzip returns text compressed.
func Gzip(t testing.TB, text string) string {
	t.Helper()
	var out strings.Builder
	zip := gzip.NewWriter(&out)
	_, err := io.WriteString(zip, text)
	Must(t, err)
	Must(t, zip.Close())
	return out.String()
}
