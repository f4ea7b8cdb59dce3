// Package released holds the product to the lists in the folder api, which name
// everything that a program may have been written against.
package released

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

// Listed returns the features of one kind, such as "flag", from every list. A
// feature is a line of a list, without the kind that starts it.
func Listed(t testing.TB, kind string) (features []string) {
	t.Helper()
	lists, err := filepath.Glob(filepath.Join(testenv.Root(t), "api", "*.txt"))
	testenv.Must(t, err)
	for _, list := range lists {
		content, err := os.ReadFile(list)
		testenv.Must(t, err)
		for line := range strings.Lines(string(content)) {
			if feature, ok := strings.CutPrefix(strings.TrimSpace(line), kind+" "); ok {
				features = append(features, feature)
			}
		}
	}
	return features
}

// Hold fails the test unless the product's features of one kind are exactly
// those that are listed.
func Hold(t testing.TB, kind string, features []string) {
	t.Helper()
	listed := Listed(t, kind)
	for _, feature := range listed {
		if !slices.Contains(features, feature) {
			t.Errorf("this is promised, and has been removed or changed:\n%s %s", kind, feature)
		}
	}
	for _, feature := range slices.Compact(slices.Sorted(slices.Values(features))) {
		if !slices.Contains(listed, feature) {
			t.Errorf("if this is to be kept for ever, add it to api/next.txt:\n%s %s", kind, feature)
		}
	}
}
