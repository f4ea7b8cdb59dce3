package plan

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A reader takes values out of YAML. It keeps the first error, with its line, and
// returns zero values from then on.
type reader struct {
	file string
	err  error
}

func (r *reader) fail(at *yaml.Node, format string, values ...any) {
	r.err = cmp.Or(r.err, fmt.Errorf("%s: line %d: %s", r.file, at.Line, fmt.Sprintf(format, values...)))
}

func resolved(node *yaml.Node) *yaml.Node {
	return cmp.Or(node.Alias, node)
}

// pairs visits the keys of a mapping in order.
func (r *reader) pairs(node *yaml.Node, visit func(key, value *yaml.Node)) {
	if node = resolved(node); node.Kind != yaml.MappingNode && node.ShortTag() != "!!null" {
		r.fail(node, "this takes keys, each written as `key: value`")
	}
	lines := map[string]int{}
	for i := 0; i+1 < len(node.Content) && r.err == nil; i += 2 {
		key := node.Content[i]
		if line := lines[strings.ToLower(key.Value)]; line != 0 {
			r.fail(key, "%s is set already, in line %d", key.Value, line)
			return
		}
		lines[strings.ToLower(key.Value)] = key.Line
		visit(key, resolved(node.Content[i+1]))
	}
}

// keys returns the values of a mapping that may have only the known keys.
func (r *reader) keys(node *yaml.Node, known ...string) map[string]*yaml.Node {
	values := map[string]*yaml.Node{}
	r.pairs(node, func(key, value *yaml.Node) {
		if values[key.Value] = value; !slices.Contains(known, key.Value) {
			r.fail(key, "the key %q is not known; the keys here are %s", key.Value, strings.Join(known, ", "))
		}
	})
	return values
}

// need fails unless a mapping has these keys.
func (r *reader) need(node *yaml.Node, values map[string]*yaml.Node, keys ...string) bool {
	for _, key := range keys {
		if values[key] == nil {
			r.fail(node, "the key %s is missing; there are only %s", key, cmp.Or(strings.Join(slices.Sorted(maps.Keys(values)), ", "), "comments"))
		}
	}
	return r.err == nil
}

// items returns those of a list. One item needs no list around it, and node may be nil.
func (r *reader) items(node *yaml.Node) (items []*yaml.Node) {
	switch {
	case node == nil || r.err != nil || node.ShortTag() == "!!null":
		return nil
	case node.Kind != yaml.SequenceNode:
		return []*yaml.Node{node}
	}
	for _, item := range node.Content {
		items = append(items, resolved(item))
	}
	return items
}

// text returns a single value as it is written, or "" for nil.
func (r *reader) text(node *yaml.Node) string {
	if node == nil {
		return ""
	}
	if node.Kind != yaml.ScalarNode {
		r.fail(node, "this takes a single value; put quotes around one that starts with { or [")
	}
	return node.Value
}

func (r *reader) flag(node *yaml.Node) (on bool) {
	if node != nil && node.Decode(&on) != nil {
		r.fail(node, "this takes true or false")
	}
	return on
}

var spanText = regexp.MustCompile(`^(-?\d+)(?: *- *(-?\d+))?$`)

func (r *reader) span(node *yaml.Node) *span {
	if node == nil {
		return nil
	}
	if ends := spanText.FindStringSubmatch(r.text(node)); ends != nil {
		least, leastErr := strconv.ParseInt(ends[1], 10, 64)
		most, mostErr := strconv.ParseInt(cmp.Or(ends[2], ends[1]), 10, 64)
		if leastErr == nil && mostErr == nil && least <= most {
			return &span{least, most}
		}
	}
	r.fail(node, "this takes a number, or a range such as 14-15")
	return nil
}
