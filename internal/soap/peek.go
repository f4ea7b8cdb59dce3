package soap

import (
	"strings"

	"github.com/udgate/udgate/internal/xmlread"
)

// ReadStart returns a reader for the start of a message whose rest has not come.
// It leaves out what follows the last tag, which may end inside a character.
func ReadStart(start, charset string, maxDepth int) *xmlread.Reader {
	end := strings.LastIndexByte(start, '>') + 1
	// In a wide encoding that is little-endian, the rest of the ">" follows.
	width := 1
	switch {
	case strings.HasPrefix(start, "\xff\xfe\x00\x00"):
		width = 4
	case strings.HasPrefix(start, "\xff\xfe"), strings.HasPrefix(start, "<\x00"):
		width = 2
	}
	return xmlread.New(start[:min(len(start), (end+width-1)/width*width)], charset, maxDepth)
}
