package provision

import (
	"strings"
	"testing"

	dt "github.com/udgate/udgate/internal/testkit/dsmltest"
)

const realm = "@ims.mnc001.mcc001.3gppnetwork.org"

func addAlias(dn, target string) string {
	request := dt.Add(dn, "objectClass=alias", "aliasedObjectName="+target)
	return strings.Replace(request, "<value>alias</value>", "<value>alias</value><value>udrIdentity</value>", 1)
}

func TestASubscribersLife(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		s.run("subscriber create imsi="+imsi(1)+" iccid="+iccid(1)+"F ki="+testK+" op="+testOP, "msisdn=+1 (555) 000-0001").ends(0, "created "+root(1))
		s.holds(auth(1)+": authKey="+testK, auth(1)+": authOpc="+testOPc, alias(1)+": aliasedObjectName="+root(1), root(1)+": iccid="+iccid(1))
		for _, id := range []string{"imsi=" + imsi(1), "msisdn=+" + msisdn(1), "iccid=" + iccid(1), "impu=tel:+" + msisdn(1), "IMPU=sip:" + msisdn(1) + realm} {
			got := s.run("subscriber get "+id).ends(0, "# authKey is not shown: set, encrypted under old")
			same(t, 7, strings.Count("\n"+got.stdout, "\ndn: "))
		}
		s.run("subscriber create imsi="+imsi(1)).ends(2, "exists already")
		s.run("search --limit 2 (objectClass=udrAuthData) authKey").ends(0, "authKey: {AES256GCM}old:", "found 1 entry")

		// What the plan does not know stays through every change.
		ims, foreign := "profile=ims,"+root(1), "impu=sip:alice@example.org,ou=identities,dc=udr"
		s.soap.Do(dt.Modify(ims, "add", "impu", "sip:alice@example.org"), dt.Modify(auth(1), "replace", "sqn", "96"),
			addAlias(foreign, ims),
		).Want(t, 200, "success", "success", "success")

		s.run("subscriber set msisdn="+msisdn(1)+" subscriberStatus=BARRED qci=8 --if (&(status=active)(apn=ims))").ends(0, "changed")
		s.run("subscriber set msisdn="+msisdn(1)+" status=barred").ends(0, "already")
		s.run("subscriber set msisdn="+msisdn(1)+" qci=7 --if status=active").ends(2, "does not match")
		s.run("subscriber set msisdn=" + msisdn(1) + " msisdn=" + msisdn(2) + " msisdn=" + msisdn(3) + " teleservice=").ends(0)
		s.holds(root(1)+": subscriberStatus=barred", "profile=eps,"+root(1)+": qci=8", ims+": impu=tel:+"+msisdn(3), ims+": impu=sip:alice@example.org",
			alias(2)+": aliasedObjectName="+root(1), alias(3)+": aliasedObjectName="+root(1), "!"+msisdn(1), "!teleservice")

		s.run("subscriber swap-sim msisdn="+msisdn(2)+" imsi="+imsi(9)+" ki="+otherK).ends(0, "now "+root(9), "has no opc")
		s.holds(auth(9)+": authKey="+otherK, auth(9)+": sqn=0", "profile=ims,"+root(9)+": impi="+imsi(9)+realm, "profile=eps,"+root(9)+": qci=8",
			alias(3)+": aliasedObjectName="+root(9), foreign+": aliasedObjectName=profile=ims,"+root(9), "!"+imsi(1), "!iccid", "!authOpc")

		s.run("subscriber delete impu=sip:alice@example.org --if status=active").ends(2, "does not match")
		s.run("subscriber delete impu=sip:alice@example.org").ends(0, "5 entries and 5 aliases")
		same(t, []string(nil), s.dump())
		s.run("subscriber get imsi="+imsi(9)).ends(2, "no subscriber has")
	})
}

func TestValuesThatTheStandardForbidsAreRefused(t *testing.T) {
	s := onCore(t, "")
	s.load(sims(1)).ends(0)
	before := s.dump()
	for value, cause := range map[string]string{
		"imsi=0010100000000012":   "14 to 15 digits, and has 16",
		"msisdn=1555000000100000": "3 to 15 digits, and has 16",
		"status=bared":            `"bared" is not one of active, barred, suspended`,
		"ki=" + testK[1:]:         "32 hex digits, and has 31",
	} {
		s.run("subscriber set iccid="+iccid(1), value).ends(2, cause)
		name, text, _ := strings.Cut(value, "=")
		if name == "imsi" {
			s.run("subscriber create", value).ends(2, cause)
			s.run("subscriber swap-sim iccid="+iccid(1), value).ends(2, cause)
			s.load("imsi\n"+text).ends(2, "row 2: column imsi: ", cause)
		} else {
			s.run("subscriber create imsi="+imsi(2), value).ends(2, cause)
			s.load("imsi,"+name+"\n"+imsi(2)+","+text).ends(2, "row 2: column "+name+": ", cause)
		}
	}
	s.run("subscriber set iccid="+iccid(1)+" imsi=").ends(2, "needs a value for imsi")
	s.run("subscriber set iccid="+iccid(1)+" "+testK).ends(1, "FIELD=VALUE")
	s.run("subscriber set iccid="+iccid(1)+" pin=1").ends(1, "no field pin")
	s.run("subscriber delete iccid="+iccid(1)+" --if=").ends(1, "not a filter")
	s.run("subscriber delete "+msisdn(1)).ends(1, "imsi=VALUE")
	s.run("subscriber delete impu=*").ends(2, "no subscriber has")
	same(t, before, s.dump())
}

func TestAStrayAliasNeverLeadsACommandToAnotherCustomer(t *testing.T) {
	s := onCore(t, "")
	s.load(sims(1)).ends(0)
	before := s.dump()
	s.soap.Do(addAlias(alias(2), root(1))).Want(t, 200, "success")
	for _, line := range []string{"get msisdn=" + msisdn(2), "set msisdn=" + msisdn(2) + " status=barred", "create imsi=" + imsi(2) + " msisdn=" + msisdn(2)} {
		s.run("subscriber "+line).ends(2, "which does not have msisdn="+msisdn(2))
	}
	s.run("subscriber delete msisdn="+msisdn(2)).ends(0, "deleted the stray alias")
	same(t, before, s.dump())

	// A missing alias comes back when its field is set, and one that a subtree delete has left is taken over.
	s.soap.Do(dt.Delete(alias(1))).Want(t, 200, "success")
	s.run("subscriber set imsi="+imsi(1)+" msisdn="+msisdn(1)).ends(0, "changed")
	same(t, before, s.dump())
	s.soap.Do(dt.Controlled("1.2.840.113556.1.4.805", nil, dt.Delete(root(1)))).Want(t, 200, "success")
	s.load(sims(1)).ends(0, "1 added")
	same(t, before, s.dump())
}

func TestAChangeDoesNotOverwriteAConcurrentOne(t *testing.T) {
	onEach(t, func(t *testing.T, s *site) {
		s.load(sims(2)).ends(0)
		one := "subscriber set msisdn=" + msisdn(1) + " "
		meanwhile := func(lines ...string) *site {
			return s.racing(1, func() {
				for _, line := range lines {
					if r := s.run(line); r.status != 0 {
						t.Errorf("%s: %s", line, r.stderr)
					}
				}
			})
		}
		meanwhile(one+"status=barred").run(one+"status=suspended qci=5").ends(2, `someone else has changed status to "barred"`)
		meanwhile(one+"status=active").run(one+"qci=5 --if status=barred").ends(2, "does not match")
		s.holds("profile=eps,"+root(1)+": qci=9", root(1)+": subscriberStatus=active")

		meanwhile(one + "qci=6 status=barred").run(one + "ambrUplink=1 description=x").ends(0)
		meanwhile(one + "realm=example.org").run(one + "msisdn=" + msisdn(1) + ";" + msisdn(7)).ends(0)
		s.holds("profile=eps,"+root(1)+": qci=6", "profile=eps,"+root(1)+": ambrUplink=1", root(1)+": subscriberStatus=barred",
			"impu=sip:"+msisdn(7)+"@example.org,ou=identities,dc=udr: aliasedObjectName="+root(1), "!"+msisdn(7)+realm)

		meanwhile(one+"ki="+otherK).run(one+"ki="+testK).ends(2, "someone else has changed ki meanwhile")
		meanwhile("subscriber delete imsi="+imsi(2), "subscriber create imsi="+imsi(2)).run("subscriber set imsi="+imsi(2)+" status=barred").ends(2, "another subscriber")

		// A number that is added meanwhile follows the swap, and goes with the delete.
		meanwhile(one + "msisdn=" + msisdn(1) + ";" + msisdn(7) + ";" + msisdn(8)).run("subscriber swap-sim imsi=" + imsi(1) + " imsi=" + imsi(5)).ends(0)
		s.holds(alias(8)+": aliasedObjectName="+root(5), "!"+imsi(1))
		meanwhile(one + "msisdn=" + msisdn(1) + ";" + msisdn(7) + ";" + msisdn(8) + ";" + msisdn(9)).run("subscriber delete imsi=" + imsi(5)).ends(0)
		s.holds("!ou=identities")
	})
}

func TestASecondPlanOnAnotherTree(t *testing.T) {
	config := "udr: {subscriber_classes: [inetOrgPerson], unique_attributes: [employeeNumber]}\ngateway: {}"
	for name, s := range map[string]*site{"core": newSite(t, "admin", config, "serve", "--data", t.TempDir(), "--ldap-listen", "127.0.0.1:0"), "slapd": onSlapd(t)} {
		t.Run(name, func(t *testing.T) {
			s.t = t
			t.Setenv("UDGATE_PLANS", "testdata/accounts.yaml")
			person := `uid=o'neil\2C ann\2B1,ou=north,o=accounts,dc=udr`
			s.load("Login;Region;Name;Card;Secret;Lines\n\"o'neil, ann+1\";North;Åsa <&>;"+imsi(1)+";"+testK+";101|102\nbo;south;Bo;"+imsi(2)+";;\ncy;south;Cy;"+imsi(3)+";"+otherK+";\n",
				"--clear-keys").ends(0, "3 added")
			s.holds(person+": cn=Åsa <&>", "cn=102,ou=lines,"+person+": description=line 102 of Åsa <&>",
				"serialNumber="+imsi(1)+","+person+": objectClass=device", "!ou=lines,uid=bo")

			region := "north"
			if name == "core" { // slapd cannot move an entry in a transaction
				region, person = "south", strings.Replace(person, "north", "south", 1)
			}
			s.run("subscriber set line=101 name=Ann line=102 line=103 region=" + region).ends(0)
			s.holds("cn=102,ou=lines,"+person+": description=line 102 of Ann", "cn=103,o=lines,dc=udr: aliasedObjectName=cn=103,ou=lines,"+person,
				"cn=102,o=lines,dc=udr: aliasedObjectName=cn=102,ou=lines,"+person, "!101,")

			s.run("subscriber swap-sim line=103 card="+imsi(3)+" --clear-keys").ends(0, "the loaded SIM")
			s.holds("serialNumber="+imsi(3)+","+person+": userPassword=\x00\x01\x02\x03\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x0f", "!"+imsi(1), "!uid=cy")

			same(t, "login,region,name,card,secret,line\n\"o'neil, ann+1\","+region+",Ann,"+imsi(3)+",,102;103\n", s.run("subscriber export (line=*)").ends(0, "left out 1 key").stdout)
			s.run("subscriber set card=" + imsi(3) + " line=").ends(0)
			s.holds("!lines")
			s.run("subscriber delete", "login=O'Neil, Ann+1").ends(0, "2 entries and 0 aliases")
		})
	}
}

func TestADeleteWhoseConditionHasBecomeFalseDeletesNothing(t *testing.T) {
	onEach(t, func(_ *testing.T, s *site) {
		s.stockUp(1)
		s.racing(1, func() { s.run("subscriber set imsi=" + imsi(2) + " msisdn=" + msisdn(2)) }).run("subscriber delete imsi="+imsi(2)+" --if (!(msisdn=*))").ends(2, "does not match")
		s.holds(auth(2)+": authKey="+testK, alias(2)+": aliasedObjectName="+root(2))
	})
}

func TestANumberThatIsAddedMeanwhileIsInTheSameTransaction(t *testing.T) {
	s := onCore(t, "")
	s.load(sims(2)).ends(0)
	for n, line := range map[int]string{1: "delete imsi=" + imsi(1), 2: "swap-sim imsi=" + imsi(2) + " imsi=" + imsi(5)} {
		s.through(func(p *passing) {
			if p.isUpdate && p.updates == 1 {
				s.run("subscriber set imsi=" + imsi(n) + " msisdn=" + msisdn(n) + " msisdn=" + msisdn(n+10))
			}
			if p.isUpdate && p.updates > 1 && !strings.Contains(p.body, `Request dn="`+root(n)) {
				t.Errorf("%s sees to an alias after its transaction: %s", line, p.body)
			}
		}).run("subscriber " + line).ends(0)
	}
	s.holds(alias(12)+": aliasedObjectName="+root(5), root(5)+": msisdn="+msisdn(12), "!"+imsi(1), "!"+imsi(2))
}

func TestAnAliasThatLeadsAstrayIsBroughtBackBySettingItsField(t *testing.T) {
	s := onCore(t, "")
	s.load(sims(2)).ends(0)
	before := s.dump()
	astray := dt.Modify(alias(1), "replace", "aliasedObjectName", root(2))
	s.soap.Do(astray).Want(t, 200, "success")
	s.run("subscriber set msisdn="+msisdn(1)+" msisdn="+msisdn(1)).ends(0, "changed")
	s.soap.Do(astray).Want(t, 200, "success")
	s.load("msisdn\n"+msisdn(1), "--update").ends(0, "1 changed")
	same(t, before, s.dump())
}

func TestAFieldThatNoEntryOfTheSubscriberWouldHoldIsRefused(t *testing.T) {
	s := onCore(t, "")
	s.run("subscriber create imsi=" + imsi(1)).ends(0)
	s.soap.Do(dt.Delete("profile=ims,"+root(1))).Want(t, 200, "success")
	s.run("subscriber set imsi="+imsi(1)+" realm=example.org").ends(2, "no entry that holds realm")
	s.run("subscriber export realm=example.org").ends(1, "only a part of other values")
}
