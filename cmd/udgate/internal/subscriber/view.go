package subscriber

import (
	"github.com/udgate/udgate/cmd/udgate/internal/show"
)

// A View is a subscriber as it is shown, without its keys.
type View struct {
	DN string `json:"dn"`
	// Fields has those of the plan that have a value. Keys says how each key is stored.
	Fields  map[string][]string `json:"fields"`
	Keys    map[string]string   `json:"keys"`
	Entries []show.Entry        `json:"entries"`
	Aliases []show.Entry        `json:"aliases"`
}

// Rule says which of a subscriber's values are keys, and so are never shown.
func (d *Directory) Rule() show.Rule {
	return show.Rule{IsKey: func(name string) bool { return d.Plan.IsKey(name) || d.Session.Encrypts(name) }, MayBeDecrypted: d.Session.Outdated}
}

// View returns what may be shown of a subscriber.
func (d *Directory) View(s *Subscriber) View {
	rule := d.Rule()
	v := View{DN: s.DN(), Fields: map[string][]string{}, Keys: map[string]string{}, Entries: rule.All(s.Entries), Aliases: rule.All(s.Aliases)}
	for _, f := range d.Plan.Fields {
		if f.Key || f.Home != nil && rule.IsKey(f.Attribute) {
			v.Keys[f.Name] = rule.State(s.Values[f])
			continue
		}
		for i := range s.Values[f] {
			v.Fields[f.Name] = append(v.Fields[f.Name], f.Format(s.Values[f][i:i+1]))
		}
	}
	return v
}
