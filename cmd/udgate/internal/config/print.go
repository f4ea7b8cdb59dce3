package config

import (
	"io"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

const hidden = "(hidden)"

// Print writes the settings that are not zero as YAML. It hides secrets, and
// the password in any URL.
func Print(out io.Writer, settings any) error {
	encoder := yaml.NewEncoder(out)
	encoder.SetIndent(2)
	if err := encoder.Encode(root(settings).node()); err != nil {
		return err
	}
	return encoder.Close()
}

// Differences lists the keys whose values differ between two structs of one type.
func Differences(a, b any) []string {
	var values []any
	_ = root(a).eachSetting(func(f field) error { // neither visitor returns an error
		values = append(values, f.value.Interface())
		return nil
	})
	var keys []string
	_ = root(b).eachSetting(func(f field) error {
		if !reflect.DeepEqual(values[0], f.value.Interface()) {
			keys = append(keys, f.path)
		}
		values = values[1:]
		return nil
	})
	return keys
}

func (f field) node() *yaml.Node {
	var children []field
	switch f.value.Kind() {
	case reflect.Struct:
		children = slices.DeleteFunc(f.fields(), func(child field) bool { return child.isUnset() })
	case reflect.Map:
		for key, value := range f.value.Seq2() {
			children = append(children, f.child(key.String(), value))
		}
		slices.SortFunc(children, func(a, b field) int { return strings.Compare(a.key, b.key) })
	case reflect.Slice:
		list := &yaml.Node{Kind: yaml.SequenceNode}
		for _, item := range f.value.Seq2() {
			list.Content = append(list.Content, f.child("", item).node())
		}
		return list
	default:
		return f.scalar()
	}
	mapping := &yaml.Node{Kind: yaml.MappingNode}
	for _, child := range children {
		mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: child.key}, child.node())
	}
	return mapping
}

func (f field) isUnset() bool {
	if f.value.Kind() != reflect.Struct {
		return f.value.IsZero()
	}
	return !slices.ContainsFunc(f.fields(), func(child field) bool { return !child.isUnset() })
}

func (f field) scalar() *yaml.Node {
	node := &yaml.Node{Kind: yaml.ScalarNode}
	switch {
	case f.secret:
		node.Value = hidden
	case f.value.Kind() == reflect.String:
		node.Tag, node.Value = "!!str", f.value.String()
		if u, err := url.Parse(node.Value); err == nil && u.User != nil {
			node.Value = u.Redacted()
		} else if err != nil && strings.Contains(node.Value, "://") {
			node.Value = hidden // a URL whose password cannot be found
		}
	case f.value.Kind() == reflect.Bool:
		node.Value = strconv.FormatBool(f.value.Bool())
	case f.value.Type() == reflect.TypeFor[time.Duration]():
		node.Value = time.Duration(f.value.Int()).String()
	default:
		node.Value = f.number()
	}
	return node
}

func (f field) number() string {
	n := f.value.Int()
	for _, u := range sizeUnits {
		if f.bytes && n%u.size == 0 {
			return strconv.FormatInt(n/u.size, 10) + u.name
		}
	}
	return strconv.FormatInt(n, 10)
}
