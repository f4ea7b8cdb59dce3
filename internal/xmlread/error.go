package xmlread

import (
	"fmt"
	"strings"
)

// An Error says where a document is wrong, and why.
type Error struct {
	Line    int
	Element string // the local name; empty outside the root
	Cause   string
	// Syntax is true if the document could not be read as XML, and false if it
	// is against the caller's grammar.
	Syntax bool
}

func (e *Error) Error() string {
	if e.Element == "" {
		return fmt.Sprintf("line %d: %s", e.Line, e.Cause)
	}
	return fmt.Sprintf("line %d, <%s>: %s", e.Line, Clip(e.Element), e.Cause)
}

// Clip shortens a name from a document, so that an error stays one line long.
func Clip(name string) string {
	const most = 80
	if len(name) <= most {
		return name
	}
	return strings.ToValidUTF8(name[:most], "") + "..."
}

// lineAt returns the number of the line that holds the byte at offset.
func lineAt(doc string, offset int) int {
	before := doc[:offset]
	return 1 + strings.Count(before, "\n") + strings.Count(before, "\r") - strings.Count(before, "\r\n")
}
