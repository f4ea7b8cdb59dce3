package e2e

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

// The rows of the manual's table that other tests depend on.
const (
	transactions   = "Atomic batches and transactions (RFC 5805)"
	proxied        = "`authRequest` and proxied authorization (RFC 4370)"
	assertions     = "Assertions (RFC 4528)"
	whoAmI         = "Who Am I (RFC 4532)"
	passwordModify = "Password Modify (RFC 3062)"
	listViews      = "Virtual list views"
	contentSync    = "Content synchronization (RFC 4533)"
	persistent     = "Persistent search"
)

// featureTable returns the cells of the manual's table, by server and by feature.
func featureTable(t *testing.T) map[string]map[string]string {
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs/reference/servers.md"))
	testenv.Must(t, err)
	_, text, _ := strings.Cut(string(page), "| Feature ")
	text, _, _ = strings.Cut(text, "\n\n")
	cells := func(line string) []string { return strings.Split(strings.Trim(line, "| "), " | ") }
	lines := strings.Split(text, "\n")
	table := map[string]map[string]string{}
	for i, server := range cells(lines[0]) {
		table[server] = map[string]string{}
		for _, line := range lines[2:] {
			table[server][cells(line)[0]] = cells(line)[i+1]
		}
	}
	return table
}

// having returns the directories that have a feature, as the manual says.
func having(t *testing.T, feature string) []backend {
	table := featureTable(t)
	some := slices.DeleteFunc(slices.Clone(backends), func(b backend) bool { return table[b.name][feature] != "yes" })
	if len(some) == 0 {
		t.Fatalf("the manual names no server that has %s", feature)
	}
	return some
}

// cell words what came of trying a feature.
func cell(got dt.Reply, worked bool) string {
	switch {
	case worked:
		return "yes"
	case strings.Contains(got.Body, "vouch_for"):
		return "refused"
	case slices.Contains(got.Outcomes(), "confidentialityRequired"):
		return "needs TLS"
	case got.Status == 200:
		return "ignored"
	}
	return "no"
}

// trials try each feature on the entries a, b and c, whose surnames run the other way.
var trials = map[string]func(t *testing.T, c dt.Client) string{
	transactions: func(t *testing.T, c dt.Client) string {
		got := c.WithBlocks(dt.Atomic).Do(person("atomic"), dt.Delete(dnOf("none")))
		c.Do(dt.Read(dnOf("atomic"))).Want(t, 404, "noSuchObject")
		return cell(got, got.Status == 404)
	},
	proxied: func(t *testing.T, c dt.Client) string {
		got := c.Do(actAs(readerDN), person("proxied"))
		c.Do(dt.Read(dnOf("proxied"))).Want(t, 404, "noSuchObject")
		return cell(got, slices.Equal(got.Outcomes(), []string{"success", "insufficientAccessRights"}))
	},
	assertions: func(_ *testing.T, c dt.Client) string {
		got := c.Do(asserting("sn", "other", dt.Modify(dnOf("a"), "replace", "description", "x")))
		return cell(got, got.Status == 412)
	},
	"Post-read (RFC 4527)": func(_ *testing.T, c dt.Client) string {
		got := c.Do(dt.Controlled(ldapext.OIDPostRead, []byte("\x30\x04\x04\x02sn"), dt.Modify(dnOf("a"), "replace", "description", "x")))
		return cell(got, ldapext.Find(got.Responses[0].Controls, ldapext.OIDPostRead) != nil)
	},
	"Subtree delete": func(t *testing.T, c dt.Client) string {
		unit := func(ou, parent string) string {
			return dt.Add("ou="+ou+","+parent, "objectClass=organizationalUnit", "ou="+ou)
		}
		c.Do(unit("tree", people), unit("leaf", "ou=tree,"+people)).Want(t, 200, "success", "success")
		got := c.Do(dt.Controlled(ldapext.OIDSubtreeDelete, nil, dt.Delete("ou=tree,"+people)))
		return cell(got, c.Do(dt.Read("ou=tree,"+people)).Status == 404)
	},
	"Paging (RFC 2696)": func(t *testing.T, c dt.Client) string {
		got := c.Do(dt.Controlled(ldapext.OIDPagedResults, ldapext.Paging{Size: 2}.Encode(), withSurname))
		return cell(got, len(got.Values("sn")) == 2 && cookieOf(t, got) != "")
	},
	"Sorting (RFC 2891)": func(t *testing.T, c dt.Client) string {
		got := c.Do(bySurname(t, withSurname))
		return cell(got, slices.Equal(got.Values("sn"), []string{"1", "2", "3"}))
	},
	listViews: func(t *testing.T, c dt.Client) string {
		got := c.Do(view(t, withSurname, 2, ""))
		return cell(got, slices.Equal(got.Values("sn"), []string{"2"}))
	},
	"Ranges of values": func(t *testing.T, c dt.Client) string {
		c.Do(dt.Modify(dnOf("b"), "replace", "ou", "1", "2", "3")).Want(t, 200, "success")
		if len(c.Do(dt.Read(dnOf("b"), "ou;range=1-2")).Values("ou")) == 2 {
			return "yes"
		}
		return "no" // RFC 4511 §4.5.1.8 has a server pass over an attribute that it does not know
	},
	whoAmI: func(_ *testing.T, c dt.Client) string {
		got := c.Do(dt.WhoAmI)
		return cell(got, strings.HasSuffix(string(got.Responses[0].Value), writerDN))
	},
	passwordModify: func(t *testing.T, c dt.Client) string {
		got := c.Do(setPassword(dnOf("c"), "new secret"))
		if slices.Contains(got.Outcomes(), "insufficientAccessRights") { // it is for the owner alone
			c.Do(dt.Modify(dnOf("c"), "replace", "userPassword", "old secret")).Want(t, 200, "success")
			got = c.As(dnOf("c"), "old secret").Do(dt.Extended(ldapext.OIDPasswordModify, []byte(tlv(0x30, tlv(0x81, "old secret"), tlv(0x82, "new secret")))))
		}
		return cell(got, got.Status == 200 && c.As(dnOf("c"), "new secret").Do().Status == 200)
	},
	contentSync: func(_ *testing.T, c dt.Client) string {
		got := c.Do(syncFrom(refreshOnly, ""))
		return cell(got, ldapext.Find(got.Responses[0].Controls, syncDone) != nil)
	},
	persistent: func(t *testing.T, c dt.Client) string {
		for _, request := range persistentSearches {
			if s := follow(t, c, request); s.sees(t, c, "marker") {
				return "yes"
			}
		}
		return "no"
	},
}

func TestTheManualsTableOfServersIsWhatTheyDo(t *testing.T) {
	table := featureTable(t)
	same(t, len(backends), len(table))
	for _, b := range backends {
		t.Run(b.name, func(t *testing.T) {
			c := front(t, b.start(t))
			c.Do(surnamed("a", "3"), surnamed("b", "1"), surnamed("c", "2")).Want(t, 200, "success", "success", "success")
			found := map[string]string{}
			for _, feature := range slices.Sorted(maps.Keys(trials)) {
				found[feature] = trials[feature](t, c)
			}
			same(t, table[b.name], found)
		})
	}
}

func surnamed(uid, sn string) string {
	return dt.Add(dnOf(uid), "objectClass=inetOrgPerson", "cn="+uid, "sn="+sn)
}

var withSurname = dt.Search(people, "singleLevel", `<present name="sn"/>`, "sn")

// tlv returns a short BER element.
func tlv(tag byte, contents ...string) string {
	joined := strings.Join(contents, "")
	if len(joined) < 0x80 {
		return string([]byte{tag, byte(len(joined))}) + joined
	}
	return string([]byte{tag, 0x81, byte(len(joined))}) + joined
}

func setPassword(dn, secret string) string {
	return dt.Extended(ldapext.OIDPasswordModify, []byte(tlv(0x30, tlv(0x80, dn), tlv(0x82, secret))))
}

func controlValue(t *testing.T, controls []ldapwire.Control, oid string) []byte {
	t.Helper()
	control := ldapext.Find(controls, oid)
	if control == nil {
		t.Fatalf("there is no control %s among %v", oid, controls)
	}
	return control.Value
}
