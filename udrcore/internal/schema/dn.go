package schema

import "strings"

// DN is a distinguished name that is valid under a Schema. The zero DN is the
// empty name of the root DSE. Compare DNs with [DN.Equal], not ==.
type DN struct {
	// In both forms a comma inside a value is escaped in hex, so every comma
	// ends an RDN, and moving about the tree is slicing.
	text   string // imsi=001010000000001,ou=Subscribers,dc=udr
	key    string // dc=udr,ou=subscribers,imsi=001010000000001,
	schema *Schema
}

// AVA is one attribute and value of an RDN.
type AVA struct {
	Type  *AttributeType
	Value string // unescaped, and not normalised
}

// String returns the name as slapd prints it: each type by its first name,
// each value as it was given, no optional spaces, and escapes in hex.
func (d DN) String() string { return d.text }

// Key returns the normal form of the name, root first, with a comma after each
// RDN. The keys that start with it are exactly those of its subtree, so a
// parent sorts before its children. A key holds no NUL, but need not be UTF-8.
func (d DN) Key() string { return d.key }

// IsRoot reports whether d is the empty name.
func (d DN) IsRoot() bool { return d.key == "" }

// Depth returns the number of RDNs.
func (d DN) Depth() int { return KeyDepth(d.key) }

// Equal reports whether d and other name the same entry.
func (d DN) Equal(other DN) bool { return d.key == other.key }

// Contains reports whether other is d or lies below it.
func (d DN) Contains(other DN) bool { return strings.HasPrefix(other.key, d.key) }

// IsAncestorOf reports whether other lies below d.
func (d DN) IsAncestorOf(other DN) bool { return len(other.key) > len(d.key) && d.Contains(other) }

// Parent returns d without its first RDN. The root is its own parent.
func (d DN) Parent() DN {
	_, text, ok := strings.Cut(d.text, ",")
	if !ok {
		return DN{}
	}
	return DN{text: text, key: ParentKey(d.key), schema: d.schema}
}

// Leaf returns the first RDN of d as a name of its own.
func (d DN) Leaf() DN {
	text, _, _ := strings.Cut(d.text, ",")
	return DN{text: text, key: d.key[len(ParentKey(d.key)):], schema: d.schema}
}

// RDN returns the attributes and values of the first RDN; none for the root.
func (d DN) RDN() []AVA {
	if d.IsRoot() {
		return nil
	}
	p := dnParser{schema: d.schema, rest: d.text}
	avas, _ := p.rdn(nil) // the parser wrote d.text itself
	return avas
}

// Under returns the relative name d placed below parent.
func (d DN) Under(parent DN) DN {
	switch {
	case d.IsRoot():
		return parent
	case parent.IsRoot():
		return d
	}
	return DN{text: d.text + "," + parent.text, key: parent.key + d.key, schema: d.schema}
}

// Rebase returns the name that d has once the subtree at from has moved to to.
// A name outside that subtree is returned unchanged.
func (d DN) Rebase(from, to DN) DN {
	switch {
	case !from.Contains(d):
		return d
	case from.Equal(d):
		return to
	}
	end := len(d.text)
	for range from.Depth() {
		end = strings.LastIndexByte(d.text[:end], ',')
	}
	return DN{text: d.text[:end], key: d.key[len(from.key):], schema: d.schema}.Under(to)
}

// ParentKey cuts the key of an entry's parent from the entry's own.
func ParentKey(key string) string {
	return key[:strings.LastIndexByte(strings.TrimSuffix(key, ","), ',')+1]
}

// KeyDepth returns the number of RDNs in a key.
func KeyDepth(key string) int { return strings.Count(key, ",") }

// SubtreeEnd returns the least string that sorts after every key in the
// subtree of key. For the root, whose subtree has no end, it returns "".
func SubtreeEnd(key string) string {
	if key == "" {
		return ""
	}
	return key[:len(key)-1] + string(','+1)
}
