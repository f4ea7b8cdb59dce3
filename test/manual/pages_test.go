package manual

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

const root = "../.."

func TestMain(m *testing.M) {
	testenv.Main(m)
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(root, path))
	testenv.Must(t, err)
	return string(content)
}

func pages(t *testing.T) []string {
	var paths []string
	testenv.Must(t, fs.WalkDir(os.DirFS(root), "docs", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".md") {
			paths = append(paths, path)
		}
		return err
	}))
	return append(paths, "README.md", "CONTRIBUTING.md")
}

// matches returns the first group of each match.
func matches(pattern, text string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

func blocks(t *testing.T, page, language string) []string {
	return matches("(?ms)^```"+language+"\n(.*?)^```", read(t, page))
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, page := range pages(t) {
		for _, link := range matches(`\]\(([^):]+)\)`, read(t, page)) {
			file, anchor, _ := strings.Cut(link, "#")
			target := page
			if file != "" {
				target = filepath.Join(filepath.Dir(page), file)
			}
			if _, err := os.Stat(filepath.Join(root, target)); err != nil {
				t.Errorf("%s links to %s, which is not there", page, link)
			} else if anchor != "" && !slices.ContainsFunc(matches(`(?m)^#+ (.*)`, read(t, target)), func(heading string) bool {
				return strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading), ""), " ", "-") == anchor
			}) {
				t.Errorf("%s links to %s, which has no such heading", page, link)
			}
		}
		if strings.HasPrefix(page, "docs/") && !strings.Contains(read(t, "README.md"), "("+page+")") {
			t.Errorf("the README does not list %s", page)
		}
	}
}

func TestEveryTestThatIsNamedExists(t *testing.T) {
	var tests []string
	testenv.Must(t, fs.WalkDir(os.DirFS(root), ".", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, "_test.go") {
			tests = append(tests, matches(`(?m)^func (\w+)`, read(t, path))...)
		}
		return err
	}))
	for _, page := range pages(t) {
		for _, name := range matches("`((?:Test|Fuzz|Benchmark)[A-Z]\\w+)", read(t, page)) {
			if !slices.Contains(tests, name) {
				t.Errorf("%s names %s, which does not exist", page, name)
			}
		}
	}
}
