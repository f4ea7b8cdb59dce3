package e2e

import (
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/udgate/udgate/internal/ldapext"
	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const userDN = "cn=user,dc=udr"

// underPolicy returns the client of a user whose entry has more attributes, and the
// administrator's. A password lasts for a day, and then for three grace logins.
func underPolicy(t *testing.T, more string, arguments ...string) (user, admin dt.Client) {
	d := testenv.StartSlapd(t, testenv.SlapdOptions{
		Global:   "moduleload ppolicy",
		Database: "access to * by self write by users read by anonymous auth\noverlay ppolicy\nppolicy_default cn=policy,dc=udr\nppolicy_use_lockout",
		LDIF: "dn: cn=policy,dc=udr\nobjectClass: device\nobjectClass: pwdPolicy\ncn: policy\npwdAttribute: userPassword\n" +
			"pwdMaxAge: 86400\npwdGraceAuthNLimit: 3\npwdMustChange: TRUE\npwdLockout: TRUE\npwdMaxFailure: 3\n\n" + slapdAccount(userDN, "user", more),
	})
	s := startServer(t, "gateway", append(arguments, "--upstream", d.URL)...)
	return s.As(userDN, password), s.Client
}

const expired = "pwdChangedTime: 20200101000000Z\n"

// searchAtOnce sends searches that would each have a session of their own.
func searchAtOnce(c dt.Client) (statuses [12]int) {
	var clients sync.WaitGroup
	for i := range statuses {
		clients.Go(func() {
			statuses[i] = c.Batch(`processing="parallel"`, slices.Repeat([]string{dt.Subtree(testenv.Suffix)}, 12)...).Status
		})
	}
	clients.Wait()
	return statuses
}

func TestAnExpiredPasswordUsesOneGraceLogin(t *testing.T) {
	user, admin := underPolicy(t, expired, configFile(t, "gateway: {pool: {recheck: 1ms}}"))
	got := user.Do(dt.Read(userDN)).Want(t, 200, "success").Says(t, "[password policy: graceAuthNsRemaining=2]", "1.3.6.1.4.1.42.2.27.8.5.1")
	same(t, "graceAuthNsRemaining=2", got.HTTPHeader.Get("Password-Policy"))
	statuses := searchAtOnce(user)
	same(t, slices.Repeat([]int{200}, 12), statuses[:])
	user.Do(dt.Controlled(ldapext.OIDPagedResults, ldapext.Paging{Size: 1}.Encode(), dt.Subtree(testenv.Suffix))).Want(t, 200, "success")
	same(t, 1, len(admin.Do(dt.Read(userDN, "pwdGraceUseTime")).Values("pwdGraceUseTime")))

	user.Do(setPassword(userDN, "renewed")).Want(t, 200, "success")
	user.Do().Want(t, 401, "!authenticationFailed")
	same(t, "", user.As(userDN, "renewed").Do(dt.Read(userDN)).Want(t, 200, "success").HTTPHeader.Get("Password-Policy"))
}

func TestWhatAServerSaysOfAPasswordReachesTheCaller(t *testing.T) {
	user, _ := underPolicy(t, expired+"pwdGraceUseTime: 20200103000001Z\npwdGraceUseTime: 20200103000002Z\npwdGraceUseTime: 20200103000003Z\n")
	user.Do(dt.Read(userDN)).Want(t, 401, "!authenticationFailed").Says(t, "passwordExpired")

	user, _ = underPolicy(t, "pwdAccountLockedTime: 000001010000Z\n")
	user.Do(dt.Read(userDN)).Want(t, 401, "!authenticationFailed").Says(t, "accountLocked")

	user, _ = underPolicy(t, "pwdReset: TRUE\n")
	user.Do(dt.Read(userDN)).Want(t, 403, "insufficientAccessRights").Says(t, "changeAfterReset")
	user.Do(setPassword(userDN, "renewed")).Want(t, 200, "success")
	user.As(userDN, "renewed").Do(dt.Read(userDN)).Want(t, 200, "success")
}

func TestAPasswordThatWasChangedThroughTheGatewayStopsAtOnce(t *testing.T) {
	on(t, []backend{slapd, ds389, samba, apacheDS}, func(t *testing.T, c dt.Client) {
		names := []string{dnOf("a"), strings.ToUpper(dnOf("a")), `cn=\61,` + people}
		replace := func(secret string) string { return dt.Modify(dnOf("a"), "replace", "userPassword", secret) }
		changes := []func(secret string) dt.Reply{func(secret string) dt.Reply { return c.Do(replace(secret)) }}
		switch {
		case runsOn(t, samba):
			names = []string{dnOf("a"), "a@udr", `TEST\a`}
			replace = func(secret string) string {
				return `<modifyRequest dn="` + dnOf("a") + `"><modification name="unicodePwd" operation="replace">` +
					dt.Binary("value", []byte(testenv.UnicodePwd(secret))) + `</modification></modifyRequest>`
			}
			c.Do(person("a", "sAMAccountName=a", "userAccountControl=544")).Want(t, 200, "success")
		case runsOn(t, slapd):
			changes = append(changes,
				func(secret string) dt.Reply { return c.Do(setPassword(dnOf("a"), secret)) },
				func(secret string) dt.Reply { return c.WithBlocks(dt.Atomic).Do(replace(secret)) })
			fallthrough
		default:
			c.Do(person("a")).Want(t, 200, "success")
		}
		secret := "a secret"
		c.Do(replace(secret)).Want(t, 200, "success")
		for _, change := range changes {
			for _, name := range names {
				c.As(name, secret).Do().Want(t, 200)
			}
			change(secret+"+").Want(t, 200, "success")
			for _, name := range names {
				c.As(name, secret).Do().Want(t, 401, "!authenticationFailed")
			}
			secret += "+"
		}
		c.As(dnOf("a"), secret).Do().Want(t, 200)
		c.Do(dt.Delete(dnOf("a"))).Want(t, 200, "success")
		c.As(dnOf("a"), secret).Do().Want(t, 401, "!authenticationFailed")
	})
}

func TestABatchGoesOnAfterItHasChangedItsOwnPassword(t *testing.T) {
	user, _ := underPolicy(t, "")
	user.Do(dt.Extended(ldapext.OIDPasswordModify, []byte(tlv(0x30, tlv(0x82, "renewed")))), dt.Subtree(userDN)).Want(t, 200, "success", "success")
	user.Do().Want(t, 401, "!authenticationFailed")
}

func TestANewLatin1PasswordWorksInWhicheverFormItIsStored(t *testing.T) {
	user, admin := underPolicy(t, "")
	for _, p := range []struct{ stored, sent string }{
		{"p\xe4ss", "p\xe4ss"}, {"nëw", "n\xebw"}, {"m\xf6re", "m\xf6re"}, {"möre", "m\xf6re"}, {"m\xf6re", "m\xf6re"},
	} {
		user.Do(`<modifyRequest dn="`+userDN+`"><modification name="userPassword" operation="replace">`+
			dt.Binary("value", []byte(p.stored))+`</modification></modifyRequest>`).Want(t, 200, "success")
		user = user.As(userDN, p.sent)
		for range 4 {
			user.Do(dt.Read(userDN)).Want(t, 200, "success")
		}
		same(t, 0, len(admin.Do(dt.Read(userDN, "pwdFailureTime")).Values("pwdFailureTime")))
	}
}

func TestWhatLeavesNoStateKeepsAGraceSession(t *testing.T) {
	const missing = "cn=missing,dc=udr"
	change, fail := dt.Modify(userDN, "replace", "sn", "a"), dt.Modify(missing, "replace", "sn", "a")
	move := `<modDNRequest dn="` + missing + `" newrdn="cn=a" newSuperior="dc=udr"></modDNRequest>`
	inTransaction := func(c dt.Client, update string, commit bool) dt.Reply {
		id := c.Do(dt.Extended(ldapext.OIDTxnStart, nil)).Responses[0].Value
		if got := c.Do(dt.Controlled(ldapext.OIDTxnSpec, id, update)); got.Status != 200 {
			return got
		}
		return c.Do(dt.Extended(ldapext.OIDTxnEnd, ldapext.TxnEnd{Commit: commit, ID: string(id)}.Encode()))
	}
	for name, c := range map[string]struct {
		status int
		do     func(user, admin dt.Client) dt.Reply
	}{
		"a failed atomic batch":  {404, func(c, _ dt.Client) dt.Reply { return c.WithBlocks(dt.Atomic).Do(change, fail) }},
		"a refused atomic batch": {500, func(c, _ dt.Client) dt.Reply { return c.WithBlocks(dt.Atomic).Do(change, move) }},
		"a failed commit":        {404, func(c, _ dt.Client) dt.Reply { return inTransaction(c, fail, true) }},
		"a refused update":       {500, func(c, _ dt.Client) dt.Reply { return inTransaction(c, move, true) }},
		"an aborted change of the password": {200, func(_, admin dt.Client) dt.Reply {
			return inTransaction(admin, dt.Modify(userDN, "replace", "userPassword", "other"), false)
		}},
		"a change of another password": {200, func(_, admin dt.Client) dt.Reply {
			return admin.Do(dt.Add(`cn=a\,b,dc=udr`, "objectClass=person", "sn=a"), dt.Modify(`cn=a\,b,dc=udr`, "replace", "userPassword", "other"))
		}},
		"a failed paged search": {404, func(c, _ dt.Client) dt.Reply {
			return c.Do(dt.Controlled(ldapext.OIDPagedResults, ldapext.Paging{Size: 1}.Encode(), dt.Subtree(missing)))
		}},
		"a DSML session": {200, func(c, _ dt.Client) dt.Reply {
			id := c.WithBlocks(dt.Session("BeginSession", "") + dt.Atomic).Do(fail).SessionID()
			return c.WithBlocks(dt.Session("EndSession", id)).Do(change)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			user, admin := underPolicy(t, expired)
			user.Do(change).Want(t, 200, "success")
			same(t, c.status, c.do(user, admin).Status)
			user.WithBlocks(dt.Atomic).Do(change).Want(t, 200, "success")
			same(t, 1, len(admin.Do(dt.Read(userDN, "pwdGraceUseTime")).Values("pwdGraceUseTime")))
		})
	}
}

func TestAGraceSessionOutlastsOthersThatAreIdle(t *testing.T) {
	user, admin := underPolicy(t, expired, configFile(t, "gateway: {pool: {idle_timeout: 20ms}}"))
	user.Do(dt.Read(userDN)).Want(t, 200, "success")
	time.Sleep(200 * time.Millisecond) // what must not happen gives nothing to wait for
	user.Do(dt.Read(userDN)).Want(t, 200, "success")
	same(t, 1, len(admin.Do(dt.Read(userDN, "pwdGraceUseTime")).Values("pwdGraceUseTime")))
}

func TestAGraceSessionIsTheLastToMakeRoom(t *testing.T) {
	user, admin := underPolicy(t, expired, configFile(t, "gateway: {pool: {max_sessions: 2}}"))
	user.Do(dt.Read(userDN)).Want(t, 200, "success")
	admin.Do(dt.Add("cn=third,dc=udr", "objectClass=person", "sn=a", "userPassword=secret")).Want(t, 200, "success")
	admin.As("cn=third,dc=udr", "secret").Do(dt.Read(userDN)).Want(t, 200, "success")
	user.Do(dt.Read(userDN)).Want(t, 200, "success")
	same(t, 1, len(admin.Do(dt.Read(userDN, "pwdGraceUseTime")).Values("pwdGraceUseTime")))
}

func TestAPasswordStopsHoweverItsEntryIsSpelt(t *testing.T) {
	c := front(t, slapd.start(t))
	spellings := []string{
		dnOf("a"), "commonName=A , organizationalUnitName=people,dc=udr", "cn=a,2.5.4.11=people,dc=udr",
		`cn=\61,` + people, `cn="a",` + people, "cn=ａ," + people, `cn=a\ ,` + people,
	}
	for _, dn := range spellings {
		for _, change := range []string{dt.Modify(dn, "replace", "userPassword", "new"), dt.Delete(dn)} {
			c.Do(dt.Delete(dnOf("a")))
			c.Do(person("a", "userPassword=old")).Want(t, 200, "success")
			for _, name := range spellings {
				c.As(name, "old").Do().Want(t, 200)
			}
			c.Do(change).Want(t, 200, "success")
			for _, name := range spellings {
				if status := c.As(name, "old").Do().Status; status != 401 {
					t.Errorf("%s has status %d after %s", name, status, change)
				}
			}
		}
	}
}
