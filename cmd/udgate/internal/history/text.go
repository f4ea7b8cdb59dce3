package history

import (
	"cmp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/internal/historyentry"
)

// String gives the commit as lines for a terminal.
func (c Commit) String() string {
	heading := c.Time
	if c.Author != "" {
		heading += "  by " + plain(c.Author)
	}
	if c.Proxy != "" {
		heading += "  through " + plain(c.Proxy)
	}
	if c.CorrelationID != "" {
		heading += "  " + strconv.Quote(c.CorrelationID)
	}
	return heading + "\n" + Lines(c.Changes)
}

// Lines gives changes as indented lines for a terminal.
func Lines(changes []Change) string {
	var text strings.Builder
	for _, c := range changes {
		switch text.WriteString("  " + string(c.Operation) + " "); c.Operation {
		case historyentry.Erase:
			text.WriteString("all earlier changes\n")
		case historyentry.Rename:
			text.WriteString(plain(c.FormerDN) + " -> " + plain(c.DN) + "\n")
		default:
			text.WriteString(plain(c.DN) + "\n")
		}
		for _, v := range c.Values {
			switch text.WriteString("    " + plain(cmp.Or(v.Field, v.Attribute)) + ": "); c.Operation {
			case historyentry.Add, historyentry.Join:
				text.WriteString(v.list(v.After) + "\n")
			case historyentry.Delete, historyentry.Leave:
				text.WriteString(v.list(v.Before) + "\n")
			default:
				text.WriteString(v.list(v.Before) + " -> " + v.list(v.After) + "\n")
			}
		}
	}
	return text.String()
}

// list quotes each value that could be taken for two, for none, or for the state of a key.
func (v Value) list(values []string) string {
	var texts []string
	for _, value := range values {
		switch {
		case v.Key:
			value = "(" + plain(value) + ")"
		case v.Base64:
			value = "(base64 " + value + ")"
		case value == "" || strings.ContainsAny(value, ` ;("`):
			value = strconv.Quote(value)
		default:
			value = plain(value)
		}
		texts = append(texts, value)
	}
	return cmp.Or(strings.Join(texts, "; "), plan.None)
}

// plain quotes text that would act on a terminal, or hide a part of itself there.
func plain(text string) string {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}
