package notifytemplate

import (
	_ "embed" // for the shipped templates
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/udgate/udgate/internal/xmlwrite"
)

// maxSource bounds the file of a template.
const maxSource = 256 << 10

var (
	//go:embed shipped/trigger.tmpl
	trigger string
	//go:embed shipped/ericsson.tmpl
	ericsson string
)

// shipped has the templates that are known by name, with their default SOAPAction.
var shipped = map[string]struct{ text, action string }{
	"huawei":   {text: trigger},
	"nokia":    {text: strings.ReplaceAll(trigger, "http://www.huawei.com/", "http://www.apertio.com/")},
	"ericsson": {text: ericsson, action: "notify"},
}

// Source returns the text of a shipped template, or else of the file with that name.
func Source(name string) (string, error) {
	if t, ok := shipped[name]; ok {
		return t.text, nil
	}
	file, err := os.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("%q is neither a file nor one of the shipped templates ericsson, huawei and nokia", name)
	} else if err != nil {
		return "", err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxSource+1))
	if err != nil {
		return "", err
	}
	if len(content) > maxSource {
		return "", fmt.Errorf("%s is over the limit of %d KiB", name, maxSource>>10)
	}
	// Windows PowerShell redirects output to UTF-16. A byte-order mark says so, and is dropped.
	if content, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), content); err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	// XML reads every kind of line end as a line feed (§2.11).
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(content))
	for i, line := range strings.Split(text, "\n") {
		if !xmlwrite.CanCarry(line) {
			return "", fmt.Errorf("%s: line %d is not UTF-8, or has a control character: save the file as UTF-8", name, i+1)
		}
	}
	return text, nil
}
