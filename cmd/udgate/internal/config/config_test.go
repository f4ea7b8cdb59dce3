package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

type account struct {
	Name     string `yaml:"name"`
	Password string `yaml:"password" secret:"true"`
}

type sample struct {
	Listen   string             `yaml:"listen"`
	Demo     bool               `yaml:"demo"`
	Upstream []string           `yaml:"upstream"`
	Accounts []account          `yaml:"accounts"`
	ByName   map[string]account `yaml:"by_name"`
	Admin    account            `yaml:"admin"`
	Limits   struct {
		Size    int           `yaml:"size" unit:"bytes"`
		Count   int32         `yaml:"count"`
		Timeout time.Duration `yaml:"timeout"`
	} `yaml:"limits"`
	Internal string `yaml:"-"`
}

func write(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAFileSetsOnlyItsKeys(t *testing.T) {
	got := sample{Listen: "default", Demo: true}
	err := LoadFile(write(t, "\ufeff---\r\ndemo:\r\nupstream: ldap://one\r\n"+`
accounts:
  - &first {name: a, password: 0123}
  - {<<: *first, name: b}
by_name: {x.y: {password_file: `+write(t, "from a file \r\n")+`}}
limits: {size: 32 MiB, count: 100_000, timeout: 1m30s}
`), &got)
	want := sample{Listen: "default", Demo: true, Upstream: []string{"ldap://one"},
		Accounts: []account{{"a", "0123"}, {"b", "0123"}}, ByName: map[string]account{"x.y": {Password: "from a file "}}}
	want.Limits.Size, want.Limits.Count, want.Limits.Timeout = 32<<20, 100_000, 90*time.Second
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("error %v, difference %s", err, diff)
	}
}

func TestAnErrorInAFileGivesLineAndKey(t *testing.T) {
	for content, want := range map[string]string{
		"demo: true\nlimits:\n  sise: 1":         `line 3: limits: the key "sise" is not known; the keys here are size, count, timeout`,
		"accounts:\n- name: a\n- user: b":        `line 3: accounts[1]: the key "user"`,
		"-: x":                                   "is not known",
		"listen_file: x":                         "is not known",
		"listen: a\nlisten: b":                   "line 2: the top level: listen is set already, in line 1",
		"admin: {password: a, password_file: b}": "password is set already",
		"admin: {password_file: /nonexistent}":   "line 1: admin.password: open /nonexistent",
		"admin: {password: {SECRET}}":            "put quotes around",
		"admin: {password:SECRET}":               `the key "password" is not known`,
		"limits: {timeout: 30}":                  `limits.timeout: "30" is not a duration`,
		"limits: {size: 32MB}":                   "a size such as",
		"limits: {count: 3000000000}":            "a whole number",
		"limits: {count: -1}":                    "0 or more",
		"demo: maybe":                            "neither true nor false",
		"limits: 5":                              "it takes keys",
		"demo: true\n---\ndemo: false":           "more than one YAML document",
		"limits:\n\tsize: 1":                     "line 2",
		"admin: &a {<<: *a}":                     "one earlier mapping",
	} {
		err := LoadFile(write(t, content), &sample{})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%q:\n got %v\nwant %s", content, err, want)
		}
	}
}

func TestTheEnvironmentReachesEveryKey(t *testing.T) {
	variables := map[string]string{
		"X_DEMO":                "1",
		"X_UPSTREAM":            "ldap://a, ldap://b",
		"X_ACCOUNTS":            `[{name: "cn=a,dc=b"}]`,
		"X_LIMITS_SIZE":         "1KiB",
		"X_ADMIN_PASSWORD_FILE": write(t, "p\n"),
	}
	lookup := func(name string) string { return variables[name] }
	got := sample{Listen: "kept", Upstream: []string{"replaced"}}
	err := LoadEnvironment("X", lookup, &got)
	want := sample{Listen: "kept", Demo: true, Upstream: []string{"ldap://a", "ldap://b"}, Accounts: []account{{Name: "cn=a,dc=b"}}, Admin: account{Password: "p"}}
	want.Limits.Size = 1024
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("error %v, difference %s", err, diff)
	}

	variables["X_ADMIN_PASSWORD"] = "too"
	if err := LoadEnvironment("X", lookup, &got); err == nil || !strings.HasPrefix(err.Error(), "X_ADMIN_PASSWORD: ") {
		t.Errorf("with a secret set twice: %v", err)
	}
}

func TestPrintHidesSecretsAndLoadsAgain(t *testing.T) {
	s := sample{Listen: "true", Upstream: []string{"http://u:SECRET@host/", "http://u:SECRET%@host"}, Internal: "SECRET",
		ByName: map[string]account{"b": {Password: "SECRET"}, "a": {Name: "n"}}}
	s.Limits.Size, s.Limits.Timeout = 32<<20, time.Minute
	var printed strings.Builder
	if err := Print(&printed, &s); err != nil || strings.Contains(printed.String(), "SECRET") || !strings.Contains(printed.String(), "size: 32MiB") {
		t.Fatalf("error %v, printed\n%s", err, printed.String())
	}
	var again sample
	err := LoadFile(write(t, printed.String()), &again)
	if diff := cmp.Diff([]string{"upstream", "by_name"}, Differences(&s, &again)); err != nil || diff != "" {
		t.Errorf("error %v, difference %s", err, diff)
	}
}

func TestASyntaxErrorNamesWhatCannotBeSeen(t *testing.T) {
	for content, want := range map[string]string{
		"a: 1\nb: caf\xe9 x\n": "line 2: the text is not UTF-8",
		"a:\n\tb: 1\n":         "line 2 is indented with a tab",
		"a:\u00a01\nb: 2\n":    "line 1 has a no-break space",
		"```yaml\na: 1\n```\n": "line 1 is a Markdown fence",
	} {
		path := filepath.Join(t.TempDir(), "udgate.yaml")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if err := LoadFile(path, &struct{}{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}
