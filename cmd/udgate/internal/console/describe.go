package console

import (
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/ldapwire"
)

// describe writes an LDAP message as a directory engineer knows it: an update
// as LDIF, and a search with its filter as a string.
func describe(out *strings.Builder, m ldapwire.Message) {
	if response, ok := m.Op.(ldapwire.Response); ok {
		result := response.Outcome()
		fmt.Fprintf(out, "← %d %v (%d)\n", m.ID, result.Code, int32(result.Code))
		describeText(out, "matchedDN", result.MatchedDN)
		describeText(out, "message", result.Diagnostic)
	} else {
		name, _ := activity.Describe(m.Op)
		fmt.Fprintf(out, "→ %d %s\n", m.ID, name)
		describeRequest(out, m.Op)
	}
	for _, c := range m.Controls {
		fmt.Fprintf(out, "control: %s %t", c.Type, c.Critical)
		if filter, err := ldapwire.DecodeFilter(c.Value, ldapwire.DefaultMaxFilterDepth); err == nil && c.Type == ldapext.OIDAssertion {
			fmt.Fprintf(out, " %s", filterString(filter))
		} else if c.Value != nil {
			fmt.Fprintf(out, ":: %s", base64.StdEncoding.EncodeToString(c.Value))
		}
		out.WriteString("\n")
	}
	out.WriteString("\n")
}

func describeRequest(out *strings.Builder, op ldapwire.Op) {
	switch op := op.(type) {
	case *ldapwire.SearchRequest:
		fmt.Fprintf(out, "base: %q\nscope: %s\nderef: %s\nfilter: %s\n",
			op.BaseDN, ldap.ScopeMap[int(op.Scope)], ldap.DerefMap[int(op.DerefAliases)], filterString(op.Filter))
		describeText(out, "attributes", strings.Join(op.Attributes, " "))
		if op.SizeLimit != 0 || op.TimeLimit != 0 || op.TypesOnly {
			fmt.Fprintf(out, "sizeLimit: %d\ntimeLimit: %d\ntypesOnly: %t\n", op.SizeLimit, op.TimeLimit, op.TypesOnly)
		}
	case *ldapwire.CompareRequest:
		fmt.Fprintf(out, "dn: %q\nassertion: %s\n", op.DN, filterString(ldapwire.EqualityMatch(op.Assertion)))
	case *ldapwire.ExtendedRequest:
		fmt.Fprintf(out, "name: %s\n", op.Name)
		describeText(out, "value", string(op.Value))
	default:
		var record strings.Builder
		if err := ldif.NewWriter(&record).WriteChange(op, nil); err != nil {
			fmt.Fprintf(&record, "# LDIF cannot show this: %v\n\n", err)
		}
		out.WriteString(strings.TrimSuffix(record.String(), "\n"))
	}
}

// describeText quotes, so that stray white space shows.
func describeText(out *strings.Builder, name, text string) {
	if text != "" {
		fmt.Fprintf(out, "%s: %q\n", name, text)
	}
}

// filterString follows RFC 4515.
func filterString(filters ...ldapwire.Filter) string {
	var out strings.Builder
	for _, filter := range filters {
		out.WriteString("(" + filterItem(filter) + ")")
	}
	return out.String()
}

func filterItem(filter ldapwire.Filter) string {
	switch f := filter.(type) {
	case ldapwire.And:
		return "&" + filterString(f...)
	case ldapwire.Or:
		return "|" + filterString(f...)
	case ldapwire.Not:
		return "!" + filterString(f.Filter)
	case ldapwire.EqualityMatch:
		return f.Type + "=" + ldap.EscapeFilter(f.Value)
	case ldapwire.GreaterOrEqual:
		return f.Type + ">=" + ldap.EscapeFilter(f.Value)
	case ldapwire.LessOrEqual:
		return f.Type + "<=" + ldap.EscapeFilter(f.Value)
	case ldapwire.ApproxMatch:
		return f.Type + "~=" + ldap.EscapeFilter(f.Value)
	case ldapwire.Present:
		return f.Type + "=*"
	case ldapwire.Substrings:
		item := f.Type + "=" + ldap.EscapeFilter(f.Initial) + "*"
		for _, part := range f.Any {
			item += ldap.EscapeFilter(part) + "*"
		}
		return item + ldap.EscapeFilter(f.Final)
	case ldapwire.ExtensibleMatch:
		if f.DNAttributes {
			f.Type += ":dn"
		}
		return strings.TrimSuffix(f.Type+":"+f.MatchingRule, ":") + ":=" + ldap.EscapeFilter(f.Value)
	}
	return ""
}
