package gateway_test

import (
	"os"
	"strings"
	"testing"

	"github.com/udgate/udgate/gateway"
	"github.com/udgate/udgate/internal/sealed"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
)

func encryption(attributes string) string {
	return `<Encryption xmlns="urn:udgate:1" ` + attributes + `/>`
}

func TestTheEncryptionHeaderSaysWhatIsEncryptedAndDecryptsNothing(t *testing.T) {
	stored := sealedUnder(t, "one")
	r := newRig(t, sealing(t, "one"), holding(stored))
	got := r.As("cn=auc", "p").WithBlocks(encryption(`require="AUTHKEY"`)).Do(dt.Read("cn=a")).Want(t, 200, "success")
	same(t, []any{[]string{stored}, `<Encryption xmlns="urn:udgate:1" attributes="authKey" key="one"/>`}, []any{got.Values("authKey"), got.Header})
	same(t, "", r.As("", "").WithBlocks(encryption("")).Do().Want(t, 401, "!authenticationFailed").Header)
	same(t, `<Encryption xmlns="urn:udgate:1"/>`, newRig(t, gateway.Config{}, nil).WithBlocks(encryption("")).Do().Want(t, 200).Header)
}

func TestABatchWhoseTermsOfEncryptionAreNotMetDoesNotRun(t *testing.T) {
	r := newRig(t, sealing(t, "one"), nil)
	for _, blocks := range []string{encryption(`require="authKey authOpc"`), encryption(`renew="two"`), encryption(`requires="authOpc"`), encryption("") + encryption("")} {
		r.WithBlocks(blocks).Do(dt.Add("cn=a", "authOpc="+clearKey)).Want(t, 400, "Fault:Client")
	}
	same(t, 0, len(r.ldap.Operations()))
}

func TestRenewEncryptsWhatIsStoredAndNotWhatIsDeleted(t *testing.T) {
	config, old := sealing(t, "one"), sealedUnder(t, "one")
	newKey := "two " + strings.Repeat("cd", 32)
	testenv.Must(t, os.WriteFile(config.Sensitive.KeyFile, []byte("one "+strings.Repeat("ab", 32)+"\n"+newKey), 0o600))
	r := newRig(t, config, nil)
	r.WithBlocks(encryption(`renew="two"`)).Do(dt.Modify("cn=a", "delete", "authKey", old), dt.Modify("cn=a", "add", "authKey", old)).Want(t, 200, "success", "success")
	value := func(i int) string {
		return r.ldap.Operations()[i].Op.(*ldapwire.ModifyRequest).Changes[0].Attribute.Values[0]
	}
	keys, err := sealed.ParseKeyring(newKey)
	testenv.Must(t, err)
	plain, err := keys.Open(value(1))
	same(t, []any{old, clearKey, nil}, []any{value(0), plain, err})
}
