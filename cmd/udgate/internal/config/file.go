package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// LoadFile reads a YAML file into the struct that target points to. Keys that
// the file lacks keep their values. An error gives file, line and key.
func LoadFile(path string, target any) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	document, err := ParseYAML(content)
	if document != nil {
		err = root(target).decode(document)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// ParseYAML returns the top of a file's one document, or nil if it has none.
func ParseYAML(content []byte) (*yaml.Node, error) {
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil, nil
	} else if err != nil {
		return nil, errors.New(explain(err, string(content)))
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) && (err != nil || !isNull(second.Content[0])) {
		return nil, errors.New("there is more than one YAML document; remove the --- between them")
	}
	return document.Content[0], nil
}

// explain adds to a syntax error the likely cause, if that is one that cannot be
// seen in an editor. It quotes nothing of the file, which may hold secrets.
func explain(err error, content string) string {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if strings.Contains(content, "\x00") { // UTF-16, which the parser reads and this does not
		return message
	}
	for i, line := range strings.Split(content, "\n") {
		switch text := strings.TrimLeft(line, " "); {
		case !utf8.ValidString(line):
			return fmt.Sprintf("line %d: the text is not UTF-8: save the file as UTF-8", i+1)
		case strings.HasPrefix(text, "#"):
		case strings.HasPrefix(text, "\t"):
			return fmt.Sprintf("%s; line %d is indented with a tab: use spaces", message, i+1)
		case strings.Contains(text, ":\u00a0"), strings.HasPrefix(text, "\u00a0"):
			return fmt.Sprintf("%s; line %d has a no-break space: use a plain one", message, i+1)
		case strings.HasPrefix(text, "```"):
			return fmt.Sprintf("%s; line %d is a Markdown fence: remove it", message, i+1)
		}
	}
	return message
}

func root(target any) field {
	return field{value: reflect.ValueOf(target).Elem()}
}

func isNull(node *yaml.Node) bool {
	return node.ShortTag() == "!!null"
}

func (f field) errorAt(node *yaml.Node, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("line %d: %s: %w", node.Line, cmp.Or(f.path, "the top level"), err)
}

func (f field) decode(node *yaml.Node) error {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	switch kind := f.value.Kind(); {
	case isNull(node):
		return nil
	case kind == reflect.Slice:
		return f.decodeList(node)
	case kind == reflect.Struct && node.Kind == yaml.MappingNode:
		return f.eachKey(node, f.decodeField)
	case kind == reflect.Map && node.Kind == yaml.MappingNode:
		f.value.Set(reflect.MakeMap(f.value.Type()))
		return f.eachKey(node, f.decodeEntry)
	case kind == reflect.Struct || kind == reflect.Map:
		return f.errorAt(node, errors.New("it takes keys, each written as `key: value`"))
	case node.Kind != yaml.ScalarNode:
		return f.errorAt(node, errors.New("it takes a single value; put quotes around one that starts with { or ["))
	}
	return f.errorAt(node, f.set(node.Value))
}

// decodeList also takes one item with no list around it.
func (f field) decodeList(node *yaml.Node) error {
	items := node.Content
	if node.Kind != yaml.SequenceNode {
		items = []*yaml.Node{node}
	}
	f.value.Set(reflect.MakeSlice(f.value.Type(), len(items), len(items)))
	for i, item := range items {
		element := field{path: fmt.Sprintf("%s[%d]", f.path, i), value: f.value.Index(i), secret: f.secret}
		if err := element.decode(item); err != nil {
			return err
		}
	}
	return nil
}

// eachKey visits a mapping's entries. Those merged in with "<<" come first, so
// that its own override them.
func (f field) eachKey(mapping *yaml.Node, visit func(key, value *yaml.Node) error) error {
	seen := map[string]int{}
	for _, merging := range []bool{true, false} {
		for i := 0; i < len(mapping.Content); i += 2 {
			key, value := mapping.Content[i], mapping.Content[i+1]
			if (key.ShortTag() == "!!merge") != merging {
				continue
			}
			name := key.Value
			if f.value.Kind() == reflect.Struct {
				name = strings.TrimSuffix(name, fileSuffix) // a secret has one source
			}
			var err error
			switch {
			case seen[name] != 0:
				err = f.errorAt(key, fmt.Errorf("%s is set already, in line %d", name, seen[name]))
			case !merging:
				err = visit(key, value)
			case value.Kind != yaml.AliasNode || value.Alias.Kind != yaml.MappingNode || value.Alias.Line >= mapping.Line:
				err = f.errorAt(key, errors.New("<< takes the alias of one earlier mapping"))
			default:
				err = f.eachKey(value.Alias, visit)
			}
			if seen[name] = key.Line; err != nil {
				return err
			}
		}
	}
	return nil
}

func (f field) decodeField(key, value *yaml.Node) error {
	var known []string
	for _, child := range f.fields() {
		if key.Value == child.key {
			return child.decode(value)
		}
		if child.secret && key.Value == child.key+fileSuffix {
			var path string
			if err := f.child(key.Value, reflect.ValueOf(&path).Elem()).decode(value); err != nil {
				return err
			}
			return child.errorAt(key, child.setFromFile(path))
		}
		known = append(known, child.key)
	}
	// `{password:secret}` is one key to YAML, so what follows a colon is not shown.
	name, _, _ := strings.Cut(key.Value, ":")
	return f.errorAt(key, fmt.Errorf("the key %q is not known; the keys here are %s", name, strings.Join(known, ", ")))
}

func (f field) decodeEntry(key, value *yaml.Node) error {
	entry := f.child(key.Value, reflect.New(f.value.Type().Elem()).Elem())
	if err := entry.decode(value); err != nil {
		return err
	}
	f.value.SetMapIndex(reflect.ValueOf(key.Value), entry.value)
	return nil
}
