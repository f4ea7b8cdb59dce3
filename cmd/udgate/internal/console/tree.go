package console

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/show"
	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/ldapwire"
)

// mostChildren bounds the children that the tree lists under one entry. A filter finds others.
const mostChildren = 100

// passwords are the attributes in which directories keep them.
var passwords = []string{"userPassword", "authPassword", "unicodePwd", "sambaNTPassword", "sambaLMPassword", "krbPrincipalKey", "userPKCS12", "pwdHistory", "passwordHistory"}

type treeRequest struct{ DN, Filter string }

// onTree answers a request of the Directory page, which only reads.
func (c Config) onTree(read func(*http.Request, *client.Session, treeRequest) (any, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var asked treeRequest
		if !decode(w, r, &asked) {
			return
		}
		var answer any
		session, err := c.connect(r)
		if err == nil {
			answer, err = read(r, session, asked)
		}
		respond(w, answer, err)
	}
}

type node struct {
	DN   string `json:"dn"`
	Leaf bool   `json:"leaf"`
}

// children lists those of an entry, or for the empty DN the server's suffixes.
func children(r *http.Request, session *client.Session, asked treeRequest) (any, error) {
	nodes := []node{}
	if asked.DN == "" {
		suffixes, err := session.Suffixes(r.Context())
		for _, suffix := range suffixes {
			nodes = append(nodes, node{DN: suffix})
		}
		return map[string]any{"nodes": nodes}, err
	}
	filter, err := client.ParseFilter(cmp.Or(asked.Filter, "objectClass=*"))
	if err != nil {
		return nil, client.Refuse("%v", err)
	}
	found, more, err := session.SearchSome(r.Context(), &ldapwire.SearchRequest{
		BaseDN: asked.DN, Scope: ldapwire.ScopeSingleLevel, SizeLimit: mostChildren, Filter: filter, Attributes: []string{"hasSubordinates"},
	})
	for _, e := range found {
		nodes = append(nodes, node{e.DN, slices.Contains(ldapattr.Values(e.Attributes, "hasSubordinates"), "FALSE")})
	}
	return map[string]any{"nodes": nodes, "more": more}, err
}

func (c Config) entry(r *http.Request, session *client.Session, asked treeRequest) (any, error) {
	var leftOut string
	session.LeftOut = func(note string) { leftOut = note }
	found, _, err := session.SearchSome(r.Context(), &ldapwire.SearchRequest{BaseDN: asked.DN, Filter: client.Everything, Attributes: []string{"*", "+"}})
	if len(found) == 0 {
		return nil, cmp.Or(err, client.Refuse("the entry may not be read"))
	}
	e := show.Rule{IsKey: func(name string) bool {
		return c.Plans().IsKey(name) || session.Encrypts(name) || plan.Contains(passwords, name)
	}}.Apply(found[0])
	return map[string]any{"entry": e, "order": e.Order, "leftOut": leftOut}, err
}

func schema(r *http.Request, session *client.Session, _ treeRequest) (any, error) {
	return session.Schema(r.Context())
}
