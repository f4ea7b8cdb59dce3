package gateway_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/sealed"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/fakeldap"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

const clearKey = "465b5ce8b199b49faa5f0a2ee238a6bc"

func sealing(t *testing.T, keyID string) gateway.Config {
	file := filepath.Join(t.TempDir(), "keys")
	testenv.Must(t, os.WriteFile(file, []byte(keyID+" "+strings.Repeat("ab", 32)), 0o600))
	return gateway.Config{Sensitive: gateway.Sensitive{KeyFile: file, Attributes: []string{"authKey"}, Readers: []string{"cn=auc"}}}
}

// holding answers a search with an entry, and an update with a post-read control.
func holding(value string) fakeldap.Handler {
	entry := &ldapwire.SearchResultEntry{DN: "cn=a", Attributes: []ldapwire.Attribute{{Type: "authKey", Values: []string{value}}}}
	return fakeldap.OnOperations(func(r *fakeldap.Request) {
		if _, search := r.Op.(*ldapwire.SearchRequest); search {
			r.Send(entry)
		}
		r.Send(ldapwire.ResponseTo(r.Op, ldapwire.Result{}), ldapwire.Control{Type: ldapext.OIDPostRead, Value: ldapext.EncodeEntry(entry)})
	})
}

func TestSensitiveValuesCrossUdSealed(t *testing.T) {
	r := newRig(t, sealing(t, "one"), nil)
	r.Do(dt.Add("cn=a", "AUTHKEY;x-opt="+clearKey, "cn=a"), dt.Modify("cn=a", "replace", "authKey", clearKey)).Want(t, 200, "success", "success")
	added := r.ldap.Operations()[0].Op.(*ldapwire.AddRequest).Attributes
	stored := r.last().Op.(*ldapwire.ModifyRequest).Changes[0].Attribute.Values[0]
	same(t, []any{true, "a", true}, []any{sealed.IsSealed(added[0].Values[0]), added[1].Values[0], sealed.IsSealed(stored)})

	r.Do(dt.Modify("cn=b", "add", "authKey", stored)).Want(t, 200, "success")
	same(t, stored, r.last().Op.(*ldapwire.ModifyRequest).Changes[0].Attribute.Values[0])

	r.ldap.Handle(holding(stored))
	for name, want := range map[string]string{"cn=auc": clearKey, "cn=fe": stored} {
		got := r.As(name, "p").Do(dt.Delete("cn=b"), dt.Read("cn=a")).Want(t, 200, "success", "success")
		same(t, []string{want}, got.Values("authKey"))
		same(t, true, bytes.HasSuffix(got.Responses[0].Controls[0].Value, []byte(want)))
	}
}

// sealedUnder returns clearKey under the key of sealing(t, keyID).
func sealedUnder(t *testing.T, keyID string) string {
	keys, err := sealed.ParseKeyring(keyID + " " + strings.Repeat("ab", 32))
	testenv.Must(t, err)
	return keys.Seal(clearKey)
}

// unopenable returns values that do not open under the key "one", by what is said of each.
func unopenable(t *testing.T) map[string]string {
	good := sealedUnder(t, "one")
	return map[string]string{
		"not in the key file": sealedUnder(t, "two"),
		"does not open":       strings.Replace(sealedUnder(t, "two"), "two:", "one:", 1),
		"cut short":           good[:len(good)-3],
	}
}

func TestAValueThatDoesNotOpenIsLeftOutAndNamed(t *testing.T) {
	good := sealedUnder(t, "one")
	for why, bad := range unopenable(t) {
		r := newRig(t, sealing(t, "one"), fakeldap.OnOperations(func(r *fakeldap.Request) {
			for i := range 1000 {
				values := [][]string{{good, bad}, {good}}[i%2]
				r.Send(&ldapwire.SearchResultEntry{DN: fmt.Sprint("cn=", i), Attributes: []ldapwire.Attribute{{Type: "authKey", Values: values}, {Type: "sn", Values: []string{"s"}}}})
			}
			r.Answer(ldapwire.Success)
		}))
		reader := r.As("cn=auc", "p")
		got := reader.Do(dt.Subtree("")).Want(t, 200, "success").Says(t, why, "authKey of &quot;cn=0&quot;", "490 more attributes")
		same(t, slices.Repeat([]string{clearKey}, 500), got.Values("authKey"))
		same(t, []any{1000, true}, []any{len(got.Values("sn")), len(got.Responses[0].Diagnostic) < 4000})

		r.ldap.Handle(holding(bad))
		got = reader.Do(dt.Delete("cn=a")).Want(t, 200, "success").Says(t, why, "authKey of &quot;cn=a&quot;")
		same(t, ldapext.EncodeEntry(&ldapwire.SearchResultEntry{DN: "cn=a"}), got.Responses[0].Controls[0].Value)
		same(t, []string{bad}, r.Do(dt.Read("cn=a")).Values("authKey"))
	}
}

func TestAValueThatDoesNotOpenIsNotStored(t *testing.T) {
	r := newRig(t, sealing(t, "one"), nil)
	for why, bad := range unopenable(t) {
		for _, request := range []string{dt.Add("cn=a", "authKey="+bad), dt.Modify("cn=a", "add", "authKey;x", clearKey, bad), dt.Modify("cn=a", "replace", "authKey", bad)} {
			r.Do(dt.Delete("cn=first"), request).Want(t, 400, "!malformedRequest").Says(t, "authKey", why)
		}
	}
	r.nothingArrived()
	r.Do(dt.Modify("cn=a", "delete", "authKey", sealedUnder(t, "two"))).Want(t, 200, "success")
	newRig(t, sealing(t, "two"), nil).Do(dt.Add("cn=a", "authKey="+sealedUnder(t, "two"))).Want(t, 200, "success")
}

func TestAClearValueThatCannotBeSealedIsRefused(t *testing.T) {
	const matchedValues, listView, passwordModify = "1.2.826.0.1.3344810.2.3", "2.16.840.1.113730.3.4.9", "1.3.6.1.4.1.4203.1.11.1"
	sequence := func(contents []byte) []byte { return append([]byte{0x30, byte(len(contents))}, contents...) }
	config := sealing(t, "one")
	config.Sensitive.Attributes = append(config.Sensitive.Attributes, "userPassword")
	r := newRig(t, config, nil)
	assertion := ldapwire.AppendFilter(nil, ldapwire.Not{Filter: ldapwire.EqualityMatch{Type: "authKey", Value: clearKey}})
	for _, request := range []string{
		dt.Search("", "baseObject", "<and><or>"+dt.Match("equalityMatch", "authkey", clearKey)+"</or></and>"),
		dt.Search("", "baseObject", `<substrings name="authKey"><any>`+clearKey+`</any></substrings>`),
		dt.Compare("cn=a", "authKey", clearKey),
		dt.Modify("cn=a", "delete", "authKey", clearKey),
		dt.Controlled(ldapext.OIDAssertion, assertion, dt.Delete("cn=a")),
		dt.Controlled(ldapext.OIDAssertion, []byte("(&(cn=a)(authKey>="+clearKey+"))"), dt.Delete("cn=a")),
		dt.Controlled(ldapext.OIDAssertion, []byte("(authKey="+clearKey), dt.Delete("cn=a")),
		dt.Controlled(ldapext.OIDAssertion, append(assertion, 0), dt.Delete("cn=a")),
		dt.Controlled(matchedValues, sequence(ldapwire.AppendFilter(nil, ldapwire.Substrings{Type: "authKey", Any: []string{clearKey}})), dt.Read("")),
		dt.Controlled(ldapext.OIDSortRequest, sequence(sequence([]byte("\x04\x07authKey"))),
			dt.Controlled(listView, sequence([]byte("\x02\x01\x00\x02\x01\x01\x81\x20"+clearKey)), dt.Subtree(""))),
		dt.Controlled(ldapext.OIDProxiedAuthz, []byte("dn:authKey="+clearKey), dt.Read("")),
		dt.Extended(passwordModify, sequence([]byte("\x82\x20"+clearKey))),
		dt.Extended(passwordModify, nil),
		dt.Add("cn=a+authKey=" + clearKey),
		`<modDNRequest dn="cn=a" newrdn="authKey = ` + clearKey + `"/>`,
	} {
		if got := r.Do(dt.Delete("cn=first"), request).Want(t, 400, "!malformedRequest"); strings.Contains(got.Body, clearKey) {
			t.Errorf("the refusal quotes the key: %s", got.Body)
		}
	}
	r.Do(dt.Controlled(ldapext.OIDAssertion, assertion, `<authRequest principal="u:a"></authRequest>`)).Want(t, 400, "!malformedRequest")
	r.nothingArrived()
	newRig(t, sealing(t, "one"), nil).Do(dt.Extended(passwordModify, nil)).Want(t, 200, "success")
	r.Do(dt.Modify("cn=a", "delete", "authKey"), dt.Search("", "baseObject", `<present name="authKey"/>`)).Want(t, 200, "success", "success")
}

func TestANameWithNoPasswordIsNotItsOwner(t *testing.T) {
	config := sealing(t, "one")
	config.AllowEmptyPassword = true
	r := newRig(t, config, byDN)
	owner, claimant := r.As("cn=auc", "secret"), r.As("cn=auc", "")
	done := owner.Go("", dt.ID(1, dt.Delete("stall")))
	running := r.arrived(1)[0]
	claimant.Do(dt.Abandon(1)).Want(t, 200)
	running.Answer(ldapwire.Success)
	(<-done).Want(t, 200, "success")

	owner.Do(dt.Modify("cn=a", "replace", "authKey", clearKey)).Want(t, 200, "success")
	stored := r.last().Op.(*ldapwire.ModifyRequest).Changes[0].Attribute.Values[0]
	r.ldap.Handle(holding(stored))
	same(t, []string{clearKey}, owner.Do(dt.Read("cn=a")).Values("authKey"))
	same(t, []string{stored}, claimant.Do(dt.Read("cn=a")).Values("authKey"))
}
