package udrcore_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
)

func TestNameMayRunOnBelowAnAlias(t *testing.T) {
	c := demo(t).admin()
	request := read("profile=eps," + identity1)
	for mode, want := range [][]string{ldapwire.DerefFindingBaseObject: {eps1}, ldapwire.DerefAlways: {eps1}} {
		request.DerefAliases = ldapwire.DerefAliases(mode)
		equal(t, fmt.Sprint("mode ", mode), c.do(request).dns(), want)
	}
	equal(t, "matchedDN", c.want(ldapwire.NoSuchObject, dereferencing(read("profile=none,"+identity1))).MatchedDN, subscriber1)
}

func TestBrokenAliasFailsOnlyAsTheBase(t *testing.T) {
	c := demo(t).admin()
	c.ok(addUnit("ou=x,dc=udr"))
	for alias, target := range map[string]string{"cn=a": "cn=b", "cn=b": "cn=a", "cn=self": "cn=self", "cn=dangling": "cn=none"} {
		c.ok(addAlias(alias+",ou=x,dc=udr", target+",ou=x,dc=udr"))
	}
	for _, base := range []string{"cn=a", "cn=self", "cn=dangling", "cn=below,cn=a"} {
		c.want(ldapwire.AliasProblem, dereferencing(read(base+",ou=x,dc=udr")))
	}
	equal(t, "entries", c.ok(dereferencing(search("ou=x,dc=udr", "(objectClass=*)"))).dns(), []string{"ou=x,dc=udr"})
}

// tree is a model of a directory: the target of each DN, which is "" unless it
// is an alias.
type tree map[string]string

// scope follows RFC 4511 §4.5.1.3 in the plainest way.
func (m tree) scope(base string, subtree bool, found map[string]bool) {
	for dn := range m {
		_, parent, _ := strings.Cut(dn, ",")
		if parent != base && (!subtree || !strings.HasSuffix(","+dn, ","+base)) {
			continue
		}
		end := dn
		for range len(m) {
			if m[end] != "" {
				end = m[end]
			}
		}
		if m[end] == "" && !found[end] {
			if found[end] = true; subtree {
				m.scope(end, true, found)
			}
		}
	}
}

// The indexed filter makes the core work backwards from each match wherever the
// scope has many aliases; the other has it follow them forwards.
func TestAliasesInScopeBringInEachTargetOnce(t *testing.T) {
	for seed := range uint64(6) {
		c := serve(t, udrcore.Config{Indexes: map[string][]string{"ou": {"presence"}}}).admin()
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 1))}
		model, units, aliases := tree{"dc=udr": ""}, []string{"dc=udr"}, []string{}
		for i := range 40 {
			dn := fmt.Sprintf("ou=%d,%s", i, pick(g, units...))
			c.ok(addUnit(dn))
			model[dn], units = "", append(units, dn)
		}
		units = units[1:]
		for i := range 30 {
			aliases = append(aliases, fmt.Sprintf("cn=%d,%s", i, pick(g, units[0], pick(g, units...))))
		}
		for _, dn := range aliases {
			model[dn] = pick(g, pick(g, units...), pick(g, units...), pick(g, aliases...))
			c.ok(addAlias(dn, model[dn]))
		}
		for _, base := range units {
			for _, scope := range []ldapwire.Scope{ldapwire.ScopeSingleLevel, ldapwire.ScopeWholeSubtree} {
				want := map[string]bool{}
				model.scope(base, scope == ldapwire.ScopeWholeSubtree, want)
				for _, filter := range []string{"(ou=*)", "(objectClass=*)"} {
					request := dereferencing(search(base, filter, "1.1"))
					request.Scope = scope
					equal(t, fmt.Sprintf("seed %d: %v", seed, request), sorted(c.ok(request).dns()), slices.Sorted(maps.Keys(want)))
				}
			}
		}
	}
}

func TestAliasAsTheBaseIsNotFollowedInSearchingAlone(t *testing.T) {
	request := search(identity1, "(objectClass=*)")
	request.DerefAliases = ldapwire.DerefInSearching
	equal(t, "found", demo(t).admin().ok(request).dns(), []string{identity1})
}
