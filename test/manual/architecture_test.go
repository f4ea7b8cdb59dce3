package manual

import (
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
)

const (
	module       = "github.com/udgate/udgate/"
	architecture = "docs/reference/architecture.md"
)

// section returns the text under a heading of the architecture page.
func section(t *testing.T, heading string) string {
	_, text, found := strings.Cut(read(t, architecture), "\n## "+heading+"\n")
	if !found {
		t.Fatalf("%s has no section %q", architecture, heading)
	}
	text, _, _ = strings.Cut(text, "\n## ")
	return text
}

// imports gives for each package that has code the packages of the module that it
// imports. Tests do not count.
func imports(t *testing.T) map[string][]string {
	output, err := exec.Command("go", "list", "-f", `{{if .GoFiles}}{{.ImportPath}} {{join .Imports " "}}{{end}}`, module+"...").Output()
	testenv.Must(t, err)
	all := map[string][]string{}
	for line := range strings.Lines(string(output)) {
		names := matches(module+`(\S+)`, line)
		all[names[0]] = names[1:]
	}
	return all
}

func TestImportsRunAsTheArchitectureSays(t *testing.T) {
	rules := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `([\\w/]+)` \\|[^|]+\\| ([^|]+) \\|$").FindAllStringSubmatch(section(t, "Layout"), -1) {
		rules[row[1]] = row[2]
	}
	folderOf := func(pkg string) string {
		for pkg != "." && rules[pkg] == "" {
			pkg = path.Dir(pkg)
		}
		return pkg
	}
	used := map[string][]string{}
	for pkg, imported := range imports(t) {
		folder := folderOf(pkg)
		if folder == "." && len(imported) > 0 {
			t.Errorf("%s lies in no folder of the table", pkg)
		}
		for _, other := range imported {
			if folderOf(other) == "internal/testkit" && folder != "internal/testkit" && path.Base(pkg) != "storetest" {
				t.Errorf("%s imports %s, which is for tests", pkg, other)
			} else if folderOf(other) != folder && folderOf(other) != "internal/testkit" {
				used[folder] = append(used[folder], folderOf(other))
			}
		}
	}
	for folder, rule := range rules {
		for _, other := range used[folder] {
			if rule != "anything" && !slices.Contains(matches("`(\\w+)`", rule), other) {
				t.Errorf("%s imports %s, and the table allows %s", folder, other, rule)
			}
		}
	}
	if len(rules) != 11 {
		t.Errorf("found %d folders in the table", len(rules))
	}
}

func TestTheLibraryDependsOnExactlyTheListedPackages(t *testing.T) {
	rows := regexp.MustCompile("(?m)^\\| `(gateway|dsml|pool|udrcore|ldapwire|schemas)` \\|[^|]+\\|([^|]+)\\|$").FindAllStringSubmatch(section(t, "Layout"), -1)
	if len(rows) != 6 {
		t.Fatalf("found %d packages in the table", len(rows))
	}
	for _, row := range rows {
		output, err := exec.Command("go", "list", "-deps", module+row[1]).Output()
		testenv.Must(t, err)
		used := slices.DeleteFunc(matches("(?m)^"+module+`(\w+)$`, string(output)), func(name string) bool { return name == row[1] })
		listed := slices.DeleteFunc(matches("`(\\w+)`", row[2]), func(name string) bool { return name == "internal" })
		if !slices.Equal(slices.Sorted(slices.Values(used)), slices.Sorted(slices.Values(listed))) {
			t.Errorf("%s depends on %v, and the table says %v", row[1], used, listed)
		}
	}
}

func TestInternalHoldsOnlyWhatTheLibraryUses(t *testing.T) {
	output, err := exec.Command("go", "list", "-deps", module+"gateway", module+"udrcore").Output()
	testenv.Must(t, err)
	needed := append(matches("(?m)^"+module+`(\S+)$`, string(output)), "internal/dsmlreply") // the page says why
	for pkg, imported := range imports(t) {
		if path.Dir(pkg) == "internal" && !slices.Contains(needed, pkg) {
			t.Errorf("the library does not use %s: move it to cmd/udgate/internal or internal/testkit", pkg)
		}
		if strings.HasPrefix(pkg, "test/") && len(imported) > 0 {
			t.Errorf("%s has code that is not a test", pkg)
		}
	}
}

func TestAPartOfTheGatewayImportsOnlyThoseBelowIt(t *testing.T) {
	order := matches("(?m)^\\| `(\\w+)` \\|", section(t, "The gateway's parts"))
	for pkg, imported := range imports(t) {
		if path.Dir(pkg) != "gateway/internal" {
			continue
		}
		place := slices.Index(order, path.Base(pkg))
		if place < 0 {
			t.Errorf("the table lacks %s", pkg)
		}
		for _, other := range imported {
			if strings.HasPrefix(other, "gateway") && slices.Index(order, path.Base(other)) <= place {
				t.Errorf("%s imports %s, which is not below it", pkg, other)
			}
		}
	}
}

func TestTheWalksNameRealFilesAndReturnToNoPart(t *testing.T) {
	for _, walk := range []string{"One query", "One update"} {
		for _, file := range matches("`([\\w/]+\\.go)`", section(t, walk)) {
			if _, err := os.Stat(filepath.Join(root, file)); err != nil {
				t.Errorf("%s: %v", walk, err)
			}
		}
		parts := matches("(?m)^\\| \\d+ \\| `([\\w/]+)/\\w+\\.go`", section(t, walk))
		if len(parts) == 0 || len(slices.Compact(slices.Sorted(slices.Values(parts)))) != len(parts) {
			t.Errorf("%s goes through %v", walk, parts)
		}
	}
}
