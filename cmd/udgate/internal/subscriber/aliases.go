package subscriber

import (
	"context"
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/ldapattr"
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
		case e.restricted: // under an access rule that goes by subscriber, an alias is out of reach while it leads nowhere
			e.unlinks = append(e.unlinks, unlink(alias))
			kept := slices.DeleteFunc(slices.Clone(alias.Attributes), func(a ldapwire.Attribute) bool { return strings.EqualFold(a.Type, plan.AliasTarget) })
			e.links = append(e.links, add(alias.DN, append(kept, leadingTo(e.newName(target)))))
		default:
			e.links = append(e.links, repoint(alias, e.newName(target)))
		}
	}
	for _, next := range plan.Render(e.plan.Aliases, e.after) {
		isNew := entry(before, next.DN) == nil
		if entry(e.Aliases, next.DN) != nil || !e.wantsAlias(next, isNew) {
			continue
		}
		e.mendsAliases = e.mendsAliases || !isNew
		if astray := entry(e.astray, next.DN); astray != nil {
			e.links = append(e.links, repoint(*astray, ldapattr.Values(next.Attributes, plan.AliasTarget)[0]))
		} else {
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

// checkAliasesVisible refuses an edit that should take an alias away or along, if the caller
// sees no such alias and could not see one. It would be left to lead to another customer.
func (d *Directory) checkAliasesVisible(ctx context.Context, e *edit) error {
	after := rendered(d.Plan.Aliases, e.after)
	for _, alias := range rendered(d.Plan.Aliases, e.Values) {
		if entry(e.Aliases, alias.DN) != nil || entry(after, alias.DN) != nil && !e.vacates(Target(alias)) {
			continue
		}
		_, branch := dn.Cut(alias.DN)
		visible, err := d.exists(ctx, branch)
		if err == nil && !visible {
			visible, err = d.exists(ctx, d.Plan.Suffix) // in which case the branch is missing
		}
		if err != nil {
			return err
		}
		if !visible {
			return client.Refuse("the alias %q cannot be seen, and would be left behind: the caller needs the right to read and change it", alias.DN)
		}
	}
	return nil
}

// sweep sees to an alias that was added by itself, between the read and the commit of an edit
// that took its target away. No assertion can rule that out, since it tests one entry.
func (d *Directory) sweep(ctx context.Context, e *edit) error {
	vacated := slices.DeleteFunc(slices.Clone(e.Entries), func(stored client.Entry) bool { return !e.vacates(stored.DN) })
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
