package plan

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A template is text with fields in it: $name or ${name}, and $$ for a dollar sign.
type template struct {
	texts  []string // one before each field, and one at the end
	fields []*Field
	many   *Field // the one of them that takes several values, if any does
	form   *regexp.Regexp
}

var reference = regexp.MustCompile(`\$(?:\$|\{(\w+)\}|(\w+)|)`)

func (p *Plan) parseTemplate(source string) (t template, err error) {
	if source == "" {
		return t, errors.New("the value is empty")
	}
	text, at := "", 0
	for _, match := range reference.FindAllStringIndex(source, -1) {
		text, at = text+source[at:match[0]], match[1]
		name := strings.Trim(source[match[0]+1:match[1]], "{}")
		if name == "$" {
			text += "$"
			continue
		}
		i := slices.IndexFunc(p.Fields, func(f *Field) bool { return f.Name == name })
		if i < 0 {
			return t, fmt.Errorf("$%s is not one of the plan's fields; for a dollar sign, write $$", name)
		}
		f := p.Fields[i]
		if f.Many && t.many != nil && t.many != f {
			return t, fmt.Errorf("$%s and $%s both take many values, so they cannot be in one value", t.many.Name, name)
		} else if f.Many {
			t.many = f
		}
		t.texts, t.fields, text = append(t.texts, text), append(t.fields, f), ""
	}
	t.texts = append(t.texts, text+source[at:])
	var quoted []string
	for _, text := range t.texts {
		quoted = append(quoted, regexp.QuoteMeta(text))
	}
	t.form, err = regexp.Compile(`(?is)^` + strings.Join(quoted, `.+`) + `$`)
	return t, err
}

// bare returns the field, if the template is one field and nothing else.
func (t template) bare() *Field {
	if len(t.fields) == 1 && t.texts[0]+t.texts[1] == "" {
		return t.fields[0]
	}
	return nil
}

// homeless returns the field that has no attribute of its own, if there is just one.
func (t template) homeless() *Field {
	if fields := slices.DeleteFunc(slices.Clone(t.fields), func(f *Field) bool { return f.Home != nil }); len(fields) == 1 {
		return fields[0]
	}
	return nil
}

// shows reports whether a field can always be read back out of the template's value.
func (t template) shows(f *Field) bool {
	return t.homeless() == f && !slices.ContainsFunc(t.fields, func(other *Field) bool { return other != f && !other.Required })
}

// render returns the template's values: none if a field is absent, and one for each
// value of a field that has several.
func (t template) render(v Values) []string {
	if f := t.bare(); f != nil {
		return v[f]
	}
	count := 1
	if t.many != nil {
		count = len(v[t.many])
	}
	var rendered []string
	for n := range count {
		text := t.texts[0]
		for i, f := range t.fields {
			switch {
			case len(v[f]) == 0:
				return nil
			case f == t.many:
				text += v[f][n] + t.texts[i+1]
			default:
				text += v[f][0] + t.texts[i+1]
			}
		}
		rendered = append(rendered, text)
	}
	return rendered
}

// matches reports whether the template could have given that text.
func (t template) matches(text string) bool {
	if len(t.fields) == 0 {
		return strings.EqualFold(text, t.texts[0])
	}
	return t.bare() != nil || t.form.MatchString(text)
}
