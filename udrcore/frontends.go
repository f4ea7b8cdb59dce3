package udrcore

import (
	"fmt"
	"maps"
	"slices"

	"github.com/udgate/udgate/udrcore/internal/access"
	"github.com/udgate/udgate/udrcore/internal/frontend"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

// roster checks the front ends and their access rules.
func (c *Config) roster(s *schema.Schema, suffix schema.DN, adminPassword string) (*frontend.Roster, error) {
	views := map[string]*access.View{}
	for _, name := range slices.Sorted(maps.Keys(c.Applications)) {
		var rules []access.Rule
		for _, rule := range c.Applications[name].Access {
			rules = append(rules, access.Rule(rule))
		}
		var err error
		if views[name], err = access.NewView(s, suffix, rules); err != nil {
			return nil, fmt.Errorf("udr.applications.%s.%w", name, err)
		}
	}
	var frontEnds []frontend.FrontEnd
	for _, fe := range c.FrontEnds {
		frontEnds = append(frontEnds, frontend.FrontEnd(fe))
	}
	admin := frontend.FrontEnd{ID: frontend.AdminID, Password: adminPassword, NotifyURL: c.AdminNotifyURL}
	roster, err := frontend.NewRoster(s, suffix, admin, frontEnds, views)
	if err != nil {
		return nil, fmt.Errorf("udr.%w", err)
	}
	return roster, nil
}
