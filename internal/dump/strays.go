package dump

import (
	"fmt"
	"hash/maphash"
	"io"
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

const (
	// maxMissed bounds the entries that are remembered, at some 30 bytes each.
	maxMissed = 1 << 20
	// maxWarnings bounds the strays that are named.
	maxWarnings = 20
)

// branchClasses are those of entries that only hold others. A file often repeats one
// that exists, and what it adds below is then where it was meant to be.
var branchClasses = setOf("organizationalUnit organization domain dcObject country locality nsContainer container")

var hashSeed = maphash.MakeSeed()

// strays finds what was added for an entry whose own add failed: an alias that leads to
// it, or an entry below it. If another entry has that name, they now belong to that one.
type strays struct {
	absent map[uint64]bool // the hashes of the keys of the entries that were not added
	// links has each alias, since it may come before its target, and each entry below an
	// absent one. The text is the DN, a NUL and, for an alias, its target.
	links spool
	// partial means that a subscriber may be incomplete in a way that links does not show.
	partial bool
}

func hashOf(k Key) uint64 { return maphash.String(hashSeed, string(k)) }

// aliasTarget returns the alias that a request makes or points elsewhere, and its target.
func aliasTarget(op ldapwire.Op) (dn, target string) {
	var written []ldapwire.Attribute
	switch op := op.(type) {
	case *ldapwire.AddRequest:
		dn, written = op.DN, op.Attributes
	case *ldapwire.ModifyRequest:
		dn = op.DN
		for _, c := range op.Changes {
			if c.Operation != ldapwire.ChangeDelete {
				written = append(written, c.Attribute)
			}
		}
	}
	for _, name := range [...]string{"aliasedObjectName", "aliasedEntryName", "2.5.4.1"} {
		if values := ldapattr.Values(written, name); len(values) > 0 {
			return dn, values[0]
		}
	}
	return dn, ""
}

func (s *strays) missed(op ldapwire.Op) {
	add, ok := op.(*ldapwire.AddRequest)
	isBranch := func(class string) bool { return branchClasses[strings.ToLower(class)] }
	switch {
	case !ok || slices.ContainsFunc(ldapattr.Values(add.Attributes, "objectClass"), isBranch):
	case len(s.absent) == maxMissed:
		s.partial = true
	default:
		if s.absent == nil {
			s.absent = map[uint64]bool{}
		}
		s.absent[hashOf(KeyOf(add.DN))] = true
	}
}

func (s *strays) succeeded(where int, op ldapwire.Op) {
	dn, target := aliasTarget(op)
	_, isAdd := op.(*ldapwire.AddRequest)
	below := false
	if isAdd && len(s.absent) > 0 {
		key := KeyOf(dn)
		delete(s.absent, hashOf(key)) // a later record has added it after all
		below = s.absent[hashOf(key.Parent())]
	}
	if (target != "" || below) && s.links.err == nil {
		_ = s.links.add(note{line: where, text: dn + "\x00" + target}) // finish looks at the error
	}
}

// isAbsent reports whether the entry, or one above it, was not added.
func (s *strays) isAbsent(key Key) bool {
	for ; key != ""; key = key.Parent() {
		if s.absent[hashOf(key)] {
			return true
		}
	}
	return false
}

func (s *strays) finish(w io.Writer, unit string) {
	defer s.links.close()
	if len(s.absent) == 0 {
		return
	}
	found := 0
	for n, err := range s.links.all() {
		dn, target, _ := strings.Cut(n.text, "\x00")
		if s.partial = s.partial || err != nil; err != nil || target != "" && !s.isAbsent(KeyOf(target)) {
			continue
		}
		switch found++; {
		case found > maxWarnings:
		case target != "":
			fmt.Fprintf(w, "warning: %s %d: the alias %q now leads to %q, whose add failed or was not run\n", unit, n.line, dn, target)
		default:
			fmt.Fprintf(w, "warning: %s %d: %q was added below an entry whose add failed or was not run\n", unit, n.line, dn)
		}
	}
	if found > maxWarnings {
		fmt.Fprintf(w, "warning: and %d more like these\n", found-maxWarnings)
	}
	if found > 0 || s.partial || s.links.err != nil {
		fmt.Fprintln(w, "warning: a subscriber may be there in part, or have an identity that leads to someone else; `udgate subscriber load` adds each whole or not at all")
	}
}
