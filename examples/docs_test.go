package examples_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

func TestTheDocsQuoteTheProgramsAsTheyAre(t *testing.T) {
	read := func(path string) string {
		content, err := os.ReadFile(filepath.Join("../docs/guides", path))
		testenv.Must(t, err)
		return string(content)
	}
	page := read("soap-client.md")
	indent := regexp.MustCompile(`(?m)^ +`)

	quotes := regexp.MustCompile("(?s)From \\[[^]]+\\]\\(([^)]+)\\):\n\n```\\w+\n(.*?)```").FindAllStringSubmatch(page, -1)
	if blocks := regexp.MustCompile("```(python|java|php)").FindAllString(page, -1); len(quotes) != len(blocks) || len(quotes) == 0 {
		t.Errorf("%d of %d blocks of code name their file", len(quotes), len(blocks))
	}
	for _, quote := range quotes {
		if !strings.Contains(indent.ReplaceAllString(read(quote[1]), ""), indent.ReplaceAllString(quote[2], "")) {
			t.Errorf("%s does not have\n%s", quote[1], quote[2])
		}
	}
	for _, link := range regexp.MustCompile(`\]\((\.\./\.\./examples/[^)]+)\)`).FindAllStringSubmatch(page, -1) {
		read(link[1])
	}
	for _, output := range []string{provisionOutput, lifecycleOutput} {
		if !strings.Contains(page, "```text\n"+output+"```") {
			t.Errorf("the page does not show that the programs print\n%s", output)
		}
	}
}
