package filter

import (
	"testing"

	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore/internal/schema"
)

func TestFiltersHaveThreeValues(t *testing.T) {
	s, err := schema.Load()
	if err != nil {
		t.Fatal(err)
	}
	subject := &Subject{
		DN:         "cn=x,ou=people,dc=udr",
		Attributes: []ldapwire.Attribute{{Type: "cn;lang-en", Values: []string{"X"}}},
		Readable:   func(t *schema.AttributeType) bool { return t.Name != "mail" && t.Name != "objectClass" },
	}
	yes, no := ldapwire.EqualityMatch{Type: "name", Value: "x"}, ldapwire.Present{Type: "sn"}
	unknown := ldapwire.Present{Type: "unheardOf"}
	for _, c := range []struct {
		filter ldapwire.Filter
		want   Truth
	}{
		{yes, True},
		{no, False},
		{unknown, Undefined},
		{ldapwire.Not{Filter: no}, True},
		{ldapwire.Not{Filter: unknown}, Undefined},
		{ldapwire.And{}, True},
		{ldapwire.And{unknown, yes}, Undefined},
		{ldapwire.And{unknown, no}, False},
		{ldapwire.Or{}, False},
		{ldapwire.Or{unknown, yes}, True},
		{ldapwire.Or{unknown, no}, Undefined},
		{ldapwire.GreaterOrEqual{Type: "cn", Value: "a"}, Undefined},
		{ldapwire.Present{Type: "cn;lang-de"}, False},
		{ldapwire.Present{Type: "mail"}, Undefined},
		{ldapwire.Present{Type: "objectClass"}, True},
		{ldapwire.ExtensibleMatch{Type: "ou", Value: "People", DNAttributes: true}, True},
		{ldapwire.ExtensibleMatch{MatchingRule: "caseExactMatch", Value: "x"}, False},
		{ldapwire.ExtensibleMatch{MatchingRule: "integerMatch", Type: "cn", Value: "1"}, Undefined},
		{ldapwire.ExtensibleMatch{Value: "x"}, Undefined},
	} {
		if got := Compile(s, c.filter).Evaluate(subject); got != c.want {
			t.Errorf("%#v is %d, want %d", c.filter, got, c.want)
		}
	}
}
