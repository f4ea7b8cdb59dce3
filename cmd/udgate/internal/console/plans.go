package console

import (
	"net/http"
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/plan"
)

// A form is a plan, as a page needs it to lay out fields and buttons.
type form struct {
	Name       string       `json:"name"`
	Identities []string     `json:"identities"`
	Groups     []formGroup  `json:"groups"`
	Actions    []formAction `json:"actions"`
}

// A formGroup is the fields of one entry.
type formGroup struct {
	Title  string      `json:"title"`
	Fields []formField `json:"fields"`
}

type formField struct {
	Name     string   `json:"name"`
	Hint     string   `json:"hint"`
	Default  string   `json:"default"`
	Choices  []string `json:"choices"`
	Many     bool     `json:"many"`
	Identity bool     `json:"identity"`
	SIM      bool     `json:"sim"`
	Key      bool     `json:"key"`
}

type formAction struct {
	Name string            `json:"name"`
	Set  map[string]string `json:"set"`
}

func (c Config) listPlans(w http.ResponseWriter, _ *http.Request) {
	var forms []form
	for _, p := range c.Plans().Plans {
		f := form{Name: p.Name, Actions: []formAction{}}
		for _, id := range p.Identities {
			f.Identities = append(f.Identities, id.Name)
		}
		for _, shape := range p.Entries {
			group := formGroup{Title: shape.Label, Fields: []formField{}}
			for _, field := range p.Fields {
				if placeOf(p, field) == shape {
					group.Fields = append(group.Fields, formField{
						Name: field.Name, Hint: field.Hint(), Default: field.Format(field.Default), Choices: field.Choices,
						Many: field.Many, Identity: field.Identity, SIM: field.SIM, Key: field.Key,
					})
				}
			}
			f.Groups = append(f.Groups, group)
		}
		for _, action := range p.Actions {
			set := map[string]string{}
			for field, values := range action.Set {
				set[field.Name] = field.Format(values)
			}
			f.Actions = append(f.Actions, formAction{action.Name, set})
		}
		forms = append(forms, f)
	}
	respond(w, forms, nil)
}

// placeOf returns the entry under which a field is shown.
func placeOf(p *plan.Plan, f *plan.Field) *plan.Shape {
	if f.Home != nil {
		return f.Home
	}
	return p.Entries[max(0, slices.IndexFunc(p.Entries, func(s *plan.Shape) bool {
		return slices.ContainsFunc(s.Slots, func(slot *plan.Slot) bool { return slices.Contains(slot.Uses, f) })
	}))]
}
