package dump

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/udgate/udgate/ldapwire"
)

// Notes gathers what a load has to say beyond its failures. The zero value is ready.
type Notes struct {
	dropped    map[string]*Count // by the name in lower case
	tombstones int
	glue       int
	strays     strays
}

// Succeeded is told of a record that has been run, and of what was removed from it.
func (n *Notes) Succeeded(where int, op ldapwire.Op, removed Removed) {
	if removed.Entry {
		n.tombstones++
		return
	}
	if removed.Glue {
		n.glue++
	}
	n.strays.succeeded(where, op)
	for _, c := range removed.Attributes {
		if n.dropped == nil {
			n.dropped = map[string]*Count{}
		}
		if total := n.dropped[strings.ToLower(c.Name)]; total != nil {
			total.Values += c.Values
		} else {
			n.dropped[strings.ToLower(c.Name)] = &c
		}
	}
}

// Missed is told of a record that has failed, was not run, or has an unknown outcome.
func (n *Notes) Missed(op ldapwire.Op) { n.strays.missed(op) }

// Finish writes the notes. unit is what the numbers of records count, such as "line".
func (n *Notes) Finish(w io.Writer, unit string) {
	var counts []string
	for _, name := range slices.Sorted(maps.Keys(n.dropped)) {
		counts = append(counts, fmt.Sprint(n.dropped[name].Name, " ", n.dropped[name].Values))
	}
	if len(counts) > 0 {
		fmt.Fprintln(w, "dropped values, by attribute:", strings.Join(counts, ", "))
	}
	if n.tombstones > 0 {
		fmt.Fprintln(w, "dropped entries of the class nsTombstone:", n.tombstones)
	}
	if n.glue > 0 {
		fmt.Fprintln(w, "glue entries that were given an ordinary class, and that searches will find:", n.glue)
	}
	n.strays.finish(w, unit)
}
