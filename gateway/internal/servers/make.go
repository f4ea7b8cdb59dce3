package servers

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/ldapattr"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// A Server is what is known of the server at the other end of a session. Servers
// of one make are equal.
type Server struct {
	name string
	// proxy and rollback say whether RFC 4370 and RFC 5805 work.
	proxy, rollback verdict
	// proxyByAccessRules is set if the server applies RFC 4370 only as it checks the access to
	// an entry. An extended operation then runs as the caller, and a caller that may
	// not act for the principal is never told so: it is merely denied everything.
	proxyByAccessRules bool
}

type verdict int

const (
	unknown verdict = iota
	works
	broken // although the server advertises it
)

// makes are the servers that the end-to-end tests have shown to work, or not to.
// Active Directory needs no row: it has neither feature, and says so.
var makes = []struct {
	Server
	is func(rootDSE) bool
}{
	{Server{name: "udgate's core", proxy: works, rollback: works}, isCore},
	{Server{name: "OpenLDAP", proxy: works, rollback: works}, func(d rootDSE) bool {
		return slices.Contains(ldapattr.Values(d, "objectClass"), "OpenLDAProotDSE")
	}},
	{Server{name: "389 Directory Server", proxy: works, proxyByAccessRules: true}, func(d rootDSE) bool {
		return strings.HasPrefix(d.value("vendorVersion"), "389-Directory/")
	}},
	{Server{name: "ApacheDS", proxy: broken, rollback: broken}, func(d rootDSE) bool {
		return d.value("vendorName") == "Apache Software Foundation"
	}},
}

// Identify tells a server by its root DSE, which is empty if the caller may not read it.
func Identify(attributes []ldapwire.Attribute) Server {
	d := rootDSE(attributes)
	for _, m := range makes {
		if m.is(d) {
			return m.Server
		}
	}
	return Server{name: strings.TrimSpace(d.value("vendorName") + " " + d.value("vendorVersion"))}
}

// firstCoreFeatures identify the core of the first release, which names no vendor.
var firstCoreFeatures = []string{"1.3.6.1.1.14", "1.3.6.1.4.1.4203.1.5.1", "1.3.6.1.4.1.4203.1.5.3", "1.3.6.1.4.1.4203.1.5.4", "1.3.6.1.4.1.4203.1.5.5"}

func isCore(d rootDSE) bool {
	if vendor := d.value("vendorName"); vendor != "" {
		return vendor == "udgate"
	}
	return slices.Equal(ldapattr.Values(d, "objectClass"), []string{"top"}) && slices.Equal(ldapattr.Values(d, "supportedFeatures"), firstCoreFeatures) &&
		slices.Contains(ldapattr.Values(d, "supportedControl"), ldapext.OIDTxnSpec)
}

type rootDSE []ldapwire.Attribute

func (d rootDSE) value(name string) string {
	if values := ldapattr.Values(d, name); len(values) > 0 {
		return values[0]
	}
	return ""
}
