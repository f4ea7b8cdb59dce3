package config

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"
)

// LoadEnvironment sets each key for which lookup has a variable that is not
// empty. With the prefix UDGATE, the key gateway.limits.body_size is
// UDGATE_GATEWAY_LIMITS_BODY_SIZE. A list is separated by commas; a list in
// brackets, or a map in braces, is YAML.
func LoadEnvironment(prefix string, lookup func(string) string, target any) error {
	return root(target).eachSetting(func(f field) error {
		name := variable(prefix, f.path)
		text, path := lookup(name), ""
		if f.secret {
			path = lookup(variable(prefix, f.path+fileSuffix))
		}
		var err error
		switch {
		case text != "" && path != "":
			err = errors.New("it is also set from a file; set only one of the two")
		case path != "":
			name, err = variable(prefix, f.path+fileSuffix), f.setFromFile(path)
		case text != "":
			err = f.setFromVariable(text)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return nil
	})
}

// Variables lists the names that LoadEnvironment looks up.
func Variables(prefix string, target any) []string {
	var names []string
	_ = root(target).eachSetting(func(f field) error { // the visitor returns no error
		if names = append(names, variable(prefix, f.path)); f.secret {
			names = append(names, variable(prefix, f.path+fileSuffix))
		}
		return nil
	})
	return names
}

func variable(prefix, path string) string {
	return prefix + "_" + strings.ToUpper(strings.ReplaceAll(path, ".", "_"))
}

// eachSetting visits every field that is not itself a section.
func (f field) eachSetting(visit func(field) error) error {
	if f.value.Kind() != reflect.Struct {
		return visit(f)
	}
	for _, child := range f.fields() {
		if err := child.eachSetting(visit); err != nil {
			return err
		}
	}
	return nil
}

func (f field) setFromVariable(text string) error {
	if kind := f.value.Kind(); kind != reflect.Slice && kind != reflect.Map {
		return f.set(text)
	}
	if text[0] != '[' && text[0] != '{' {
		list := &yaml.Node{Kind: yaml.SequenceNode, Line: 1}
		for item := range strings.SplitSeq(text, ",") {
			list.Content = append(list.Content, &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Line: 1, Value: strings.TrimSpace(item)})
		}
		return f.decode(list)
	}
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		return err
	}
	return f.decode(document.Content[0])
}
