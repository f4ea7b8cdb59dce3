package schema

import (
	"errors"
	"io"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/schemas"
)

// attributes reads "objectClass:top|person sn:a".
func attributes(text string) (attrs []ldapwire.Attribute) {
	for field := range strings.FieldsSeq(text) {
		name, values, _ := strings.Cut(field, ":")
		attrs = append(attrs, ldapwire.Attribute{Type: name, Values: strings.Split(values, "|")})
	}
	return attrs
}

var entryCases = []struct {
	name, rdn, attributes string
	want                  ldapwire.ResultCode
}{
	{"superclasses left out", "cn=a", "objectClass:inetOrgPerson cn:a sn:b mail:c", ldapwire.Success},
	{"chain in any order", "cn=a", "objectClass:person|inetOrgPerson|top cn:A surname:b", ldapwire.Success},
	{"RDN value left out", "cn=a+sn=b", "objectClass:person cn:other", ldapwire.Success},
	{"required attribute with a tag", "cn=a", "objectClass:person sn;lang-en:b", ldapwire.Success},
	{"extensibleObject", "cn=a", "objectClass:device|extensibleObject mail:b", ldapwire.Success},
	{"alias with an identity", "msisdn=1", "objectClass:alias|udrIdentity aliasedObjectName:dc=udr", ldapwire.Success},
	{"abstract class with its subclass", "profile=a", "objectClass:udrProfile|udrAuthData", ldapwire.Success},
	{"no class", "cn=a", "cn:a", ldapwire.ObjectClassViolation},
	{"no structural class", "dc=a", "objectClass:top|dcObject", ldapwire.ObjectClassViolation},
	{"two structural chains", "cn=a", "objectClass:person|device sn:b", ldapwire.ObjectClassViolation},
	{"forked chain", "cn=a", "objectClass:person|organizationalPerson|residentialPerson sn:b l:c", ldapwire.ObjectClassViolation},
	{"abstract class alone", "cn=a", "objectClass:device|udrProfile profile:b", ldapwire.ObjectClassViolation},
	{"inherited MUST missing", "cn=a", "objectClass:inetOrgPerson", ldapwire.ObjectClassViolation},
	{"auxiliary MUST missing", "cn=a", "objectClass:device|dcObject|extensibleObject", ldapwire.ObjectClassViolation},
	{"attribute not allowed", "cn=a", "objectClass:device mail:secret", ldapwire.ObjectClassViolation},
	{"RDN attribute not allowed", "uid=a", "objectClass:device cn:a", ldapwire.ObjectClassViolation},
	{"unknown class", "cn=a", "objectClass:device|secret", ldapwire.InvalidAttributeSyntax},
	{"unknown class by OID", "cn=a", "objectClass:device|1.2.3", ldapwire.InvalidAttributeSyntax},
	{"unknown attribute", "cn=a", "objectClass:device nothing:secret", ldapwire.UndefinedAttributeType},
	{"unknown option", "cn=a", "objectClass:device l;x-y:secret", ldapwire.UndefinedAttributeType},
	{"language range", "cn=a", "objectClass:device l;lang-en-:secret", ldapwire.UndefinedAttributeType},
	{"certificate without ;binary", "cn=a", "objectClass:inetOrgPerson sn:b userCertificate:secret", ldapwire.UndefinedAttributeType},
	{"bad value", "profile=a", "objectClass:udrAuthData sqn:secret", ldapwire.InvalidAttributeSyntax},
	{"two values of a single-valued type", "profile=a", "objectClass:udrAuthData authKey:secret|secret2", ldapwire.ConstraintViolation},
	{"two values, one of them bad", "profile=a", "objectClass:udrAuthData sqn:1|secret", ldapwire.InvalidAttributeSyntax},
	{"equal values", "cn=a", "objectClass:device l:secret|SECRET", ldapwire.AttributeOrValueExists},
	{"one class by two names", "cn=a", "objectClass:device|2.5.6.14", ldapwire.AttributeOrValueExists},
	{"one attribute by two names", "cn=a", "objectClass:device l:b localityName:secret", ldapwire.AttributeOrValueExists},
	{"single value is not the RDN's", "profile=a", "objectClass:udrAuthData profile:secret", ldapwire.NamingViolation},
	{"RDN without an equality rule", "fax=1", "objectClass:organization o:a", ldapwire.NamingViolation},
}

func TestCheckEntry(t *testing.T) {
	s := testSchema(t)
	for _, c := range entryCases {
		dn := parse(t, c.rdn+",dc=udr")
		_, err := s.CheckEntry(dn, s.PrepareEntry(dn, attributes(c.attributes)))
		if codeOf(err) != c.want || err != nil && strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v (%v); want %v, and no value", c.name, codeOf(err), err, c.want)
		}
	}
}

func TestAnEntryMustKeepItsNamingValue(t *testing.T) {
	_, err := testSchema(t).CheckEntry(parse(t, "cn=a"), attributes("objectClass:device cn:b cn;lang-en:a"))
	if codeOf(err) != ldapwire.NamingViolation {
		t.Error(err)
	}
}

func TestPrepareEntryGivesTheStoredSpelling(t *testing.T) {
	const given = "OBJECTCLASS:PERSON|2.5.6.7 commonName:b 2.5.4.4;LANG-EN:C seeAlso:CN=A;DC=B entryUUID:" + someUUID
	s, dn, attrs := testSchema(t), parse(t, "cn=A"), attributes(given)
	got := s.PrepareEntry(dn, attrs)
	want := attributes("objectClass:person|organizationalPerson cn:b|A sn;lang-en:C seeAlso:cn=A,dc=B entryUUID:" + someUUID)
	if diff := cmp.Diff(want, got) + cmp.Diff(attributes(given), attrs); diff != "" {
		t.Error(diff)
	}
	if structural, err := s.CheckEntry(dn, got); err != nil || structural.Name != "organizationalPerson" {
		t.Errorf("structural class %v, %v", structural, err)
	}
}

func TestARepeatIsFoundAmongManyValues(t *testing.T) {
	var values []string
	for i := range 1000 {
		values = append(values, "cn="+strconv.Itoa(i))
	}
	member := Description{Type: Builtin().Attribute("member")}
	testenv.Must(t, member.CheckValues(values))
	if err := member.CheckValues(append(values, "CN=7")); codeOf(err) != ldapwire.AttributeOrValueExists || !strings.Contains(err.Error(), "#1000") {
		t.Error(err)
	}
}

func TestTheDemoDataFitsTheExampleModel(t *testing.T) {
	s := testSchema(t)
	classes, counts := map[string]string{"dc=udr,": "domain"}, map[string]int{}
	for r := ldif.NewReader(strings.NewReader(schemas.DemoData)); ; {
		record, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		testenv.Must(t, err)
		add := record.Op.(*ldapwire.AddRequest)
		dn := parse(t, add.DN)
		class, err := s.CheckEntry(dn, add.Attributes)
		testenv.Must(t, err)
		if classes[dn.Parent().Key()] == "" {
			t.Errorf("%s comes before its parent", dn)
		}
		if last := add.Attributes[len(add.Attributes)-1]; class.Name == "alias" && classes[parse(t, last.Values[0]).Key()] != "udrSubscriber" {
			t.Errorf("%s does not lead to a subscriber", dn)
		}
		classes[dn.Key()] = class.Name
		counts[class.Name]++
	}
	if counts["udrSubscriber"] != 5 || counts["alias"] != 10 {
		t.Errorf("entries by class: %v", counts)
	}
}

func BenchmarkCheckEntry(b *testing.B) {
	s, dn := testSchema(b), parse(b, typicalName)
	attrs := attributes("objectClass:udrEpsProfile profile:eps apn:internet|ims defaultApn:internet ambrUplink:50000000 " +
		"qci:9 roamingAllowed:TRUE createTimestamp:20260102030405Z modifyTimestamp:20260102030405Z " +
		"modifiersName:cn=admin,dc=udr entryUUID:" + someUUID)
	for b.Loop() {
		_, err := s.CheckEntry(dn, attrs)
		testenv.Must(b, err)
	}
}

func TestAStoredCertificateNeedNotSuitTheRuleThatCameLater(t *testing.T) {
	stored := append(attributes("objectClass:inetOrgPerson cn:a sn:a"), ldapwire.Attribute{Type: "userCertificate;binary", Values: []string{"\x30\x01a"}})
	_, storedErr := Builtin().CheckStored(DN{}, stored)
	testenv.Must(t, storedErr)
	testenv.Must(t, Builtin().CheckChanged(DN{}, stored, append(attributes("title:new"), stored...)))
	if _, err := Builtin().CheckEntry(DN{}, stored); err == nil {
		t.Error("a new entry may have a certificate that cannot be read")
	}
}
