package subscriber

import (
	"context"
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/ldapwire"
)

// editAliases has the aliases follow the identities that name them, and the entries
// that they lead to.
func (e *edit) editAliases() {
	before, after := rendered(e.plan.Aliases, e.Values), rendered(e.plan.Aliases, e.after)
	for _, alias := range e.Aliases {
		target := Target(alias)
		switch {
		case entry(e.gone, target) != nil, entry(before, alias.DN) != nil && entry(after, alias.DN) == nil:
			e.unlinks = append(e.unlinks, unlink(alias))
		case e.newName(target) == target:
		case e.addsAliasesAnew:
			e.unlinks = append(e.unlinks, unlink(alias))
			kept := slices.DeleteFunc(slices.Clone(alias.Attributes), func(a ldapwire.Attribute) bool { return strings.EqualFold(a.Type, plan.AliasTarget) })
			e.links = append(e.links, add(alias.DN, append(kept, leadingTo(e.newName(target)))))
		default:
			e.links = append(e.links, repoint(alias, e.newName(target)))
		}
	}
	for _, next := range plan.Render(e.plan.Aliases, e.after) {
		if entry(e.Aliases, next.DN) == nil && e.wantsAlias(next, entry(before, next.DN) == nil) {
			e.links = append(e.links, add(next.DN, next.Attributes))
		}
	}
}

// wantsAlias decides on an alias that is not there. One that should have been is added
// if its own field is set, which is how to mend a subscriber that lacks it.
func (e *edit) wantsAlias(alias plan.Entry, isNew bool) bool {
	rdn, _ := dn.Cut(alias.DN)
	attribute, _ := dn.Naming(rdn)
	unheld := slices.ContainsFunc(e.plan.Identities, func(id plan.Identity) bool {
		return strings.EqualFold(id.Attribute, attribute) && !slices.Contains(e.holding, id.Shape)
	})
	return !unheld && (isNew || slices.ContainsFunc(alias.Shape.Slot(attribute).Uses, e.Set.Has))
}

func leadingTo(target string) ldapwire.Attribute {
	return ldapwire.Attribute{Type: plan.AliasTarget, Values: []string{target}}
}

func stillLeadsThere(alias client.Entry) ldapwire.And {
	return ldapwire.And{ldapwire.EqualityMatch{Type: plan.AliasTarget, Value: Target(alias)}}
}

func unlink(alias client.Entry) dsml.Request {
	return guarded(&ldapwire.DeleteRequest{DN: alias.DN}, stillLeadsThere(alias))
}

func repoint(alias client.Entry, target string) dsml.Request {
	change := ldapwire.Change{Operation: ldapwire.ChangeReplace, Attribute: leadingTo(target)}
	return guarded(&ldapwire.ModifyRequest{DN: alias.DN, Changes: []ldapwire.Change{change}}, stillLeadsThere(alias))
}

// sweep sees to an alias that was added between the read and the commit of an edit that
// took its target away. No assertion can rule that out, since it tests one entry.
func (d *Directory) sweep(ctx context.Context, e *edit) error {
	vacated := slices.DeleteFunc(slices.Clone(e.Entries), func(stored client.Entry) bool {
		return entry(e.gone, stored.DN) == nil && dn.Equal(e.newName(stored.DN), stored.DN)
	})
	late, err := d.aliasesTo(ctx, vacated)
	for i := 0; i < len(late) && err == nil; i++ {
		target := Target(late[i])
		var there bool
		if there, err = d.exists(ctx, target); err != nil || there {
			continue // the name has been taken again, and the alias is its new owner's
		}
		if entry(e.gone, target) != nil {
			err = d.update(ctx, unlink(late[i]))
		} else {
			err = d.update(ctx, repoint(late[i], e.newName(target)))
		}
		if client.IsRefusal(err, ldapwire.NoSuchObject, ldapwire.AssertionFailed) {
			err = nil // another party has seen to it
		}
	}
	return err
}
