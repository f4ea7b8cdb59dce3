package plan

import (
	_ "embed" // for the example's plan
	"fmt"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/udgate/udgate/cmd/udgate/internal/config"
)

//go:embed example.yaml
var example []byte

// A File is the plans of one file.
type File struct {
	// Plans has at least one. The first is the default.
	Plans  []*Plan
	Source []byte
}

// Load reads a file of plans, or for "" the built-in one. An error gives file and line.
func Load(path string) (*File, error) {
	if path == "" {
		return parse("the built-in plan", example)
	}
	source, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("plans: %w", err)
	}
	return parse(path, source)
}

func parse(name string, source []byte) (*File, error) {
	document, err := config.ParseYAML(source)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	file, r := &File{Source: source}, &reader{file: name}
	if document != nil {
		r.pairs(document, func(key, value *yaml.Node) { file.Plans = append(file.Plans, r.plan(key, value)) })
	}
	if r.err == nil && file.Plans == nil {
		r.err = fmt.Errorf("%s: it has no plan; `udgate subscriber plan` prints one to start from", name)
	}
	return file, r.err
}

// Choose returns the plan of that name, or for "" the default.
func (f *File) Choose(name string) (*Plan, error) {
	var names []string
	for _, p := range f.Plans {
		if name == "" || strings.EqualFold(p.Name, name) {
			return p, nil
		}
		names = append(names, p.Name)
	}
	return nil, fmt.Errorf("there is no plan %q, only %s; --plans names a file of your own", name, strings.Join(names, ", "))
}

// IsKey reports whether any of the plans keeps a key in that attribute.
func (f *File) IsKey(description string) bool {
	return slices.ContainsFunc(f.Plans, func(p *Plan) bool { return p.IsKey(description) })
}

func (r *reader) plan(name, node *yaml.Node) *Plan {
	p := &Plan{Name: name.Value, byName: map[string]*Field{}}
	if name.Value == "suffix" || name.Value == "fields" {
		r.fail(name, "a file starts with the name of a plan, and has %s below that", name.Value)
	}
	keys := r.keys(node, "suffix", "identities", "fields", "spare", "branches", "entries", "aliases", "actions")
	if !r.need(name, keys, "suffix", "identities", "fields", "entries") {
		return p
	}
	p.Suffix = r.text(keys["suffix"])
	declared := r.fields(p, keys["fields"])
	r.shapes(p, keys)
	if r.err != nil {
		return p
	}
	for _, item := range r.items(keys["identities"]) {
		p.Identities = append(p.Identities, r.identity(p, item))
	}
	if !slices.ContainsFunc(p.Fields, func(f *Field) bool { return f.Identity }) {
		r.fail(keys["identities"], "at least one identity must be a field")
	}
	for i, f := range p.Fields {
		r.checkPlace(p, f, declared[i])
	}
	if node := keys["spare"]; node != nil {
		p.Spare = r.spare(p, node)
	}
	if node := keys["actions"]; node != nil {
		r.pairs(node, func(key, value *yaml.Node) { p.Actions = append(p.Actions, r.action(p, key, value)) })
	}
	return p
}

func (r *reader) identity(p *Plan, node *yaml.Node) Identity {
	name := r.text(node)
	if f := p.Field(name); f != nil {
		if f.Identity = true; f.Home == nil || f.Key || f.Default != nil {
			r.fail(node, "the identity %s must be all of an attribute of an entry, and can be no key and have no default", name)
		}
		return Identity{Name: f.Name, Attribute: f.Attribute, Field: f, Shape: f.Home}
	}
	for _, shape := range p.Entries {
		if slot := shape.Slot(name); slot != nil && slot.Uses != nil {
			return Identity{Name: name, Attribute: slot.Attribute, Shape: shape}
		}
	}
	r.fail(node, "the identity %s is neither a field, nor an attribute that is made from fields", name)
	return Identity{}
}

func (r *reader) spare(p *Plan, node *yaml.Node) *Spare {
	keys := r.keys(node, "without", "parked")
	if !r.need(node, keys, "without", "parked") {
		return nil
	}
	spare := &Spare{Without: r.field(p, keys["without"]), Parked: r.text(keys["parked"])}
	if f := spare.Without; f != nil && (f.Home == nil || f.SIM || f.Required || f.Default != nil) {
		r.fail(keys["without"], "%s must be an attribute that a SIM in stock lacks: not a part of the SIM, not required, and with no default", f.Name)
	}
	if spare.Parked == "" {
		r.fail(keys["parked"], "parked takes the text that is added to a SIM's identities, such as 99999")
	}
	return spare
}

func (r *reader) action(p *Plan, name, node *yaml.Node) Action {
	action := Action{Name: name.Value, Set: Values{}}
	r.pairs(node, func(key, value *yaml.Node) {
		if f := r.field(p, key); f != nil {
			if action.Set[f] = r.values(f, value); f.Key || f.Identity {
				r.fail(key, "an action cannot set a key or an identity")
			}
		}
	})
	return action
}
