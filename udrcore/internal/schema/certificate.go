package schema

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// Two certificates are equal if they have the same issuer and serial number, and two
// revocation lists if they have the same issuer and time of issue (RFC 4523 §3.1, §3.5).
// An assertion gives those two parts in text.
var (
	certificateForm = &form{
		reads: []*Syntax{certificateSyntax}, normalize: plain(normalizeCertificate),
		asserted: &form{normalize: normalizeCertificateAssertion},
	}
	revocationListForm = &form{
		reads: []*Syntax{revocationListSyntax}, normalize: plain(normalizeRevocationList),
		asserted: &form{normalize: normalizeRevocationListAssertion},
	}
)

// signed is X.509's frame around what an authority has signed. crypto/x509 is not used,
// since it refuses what directories hold, such as a negative serial number.
type signed[T any] struct {
	Content   T
	Algorithm pkix.AlgorithmIdentifier
	Signature asn1.BitString
}

func parseSigned[T any](value string) (T, bool) {
	var whole signed[T]
	rest, err := asn1.Unmarshal([]byte(value), &whole)
	return whole.Content, err == nil && len(rest) == 0
}

func normalizeCertificate(value string) (string, bool) {
	certificate, ok := parseSigned[struct {
		Version   int `asn1:"optional,explicit,tag:0"`
		Serial    *big.Int
		Algorithm pkix.AlgorithmIdentifier
		Issuer    pkix.RDNSequence
	}](value)
	if !ok {
		return "", false
	}
	return certificate.Serial.Text(16) + "$" + issuerKey(certificate.Issuer), true
}

func normalizeRevocationList(value string) (string, bool) {
	list, ok := parseSigned[struct {
		Version    int `asn1:"optional"`
		Algorithm  pkix.AlgorithmIdentifier
		Issuer     pkix.RDNSequence
		ThisUpdate time.Time
	}](value)
	return issueKey(list.ThisUpdate, issuerKey(list.Issuer)), ok
}

func issueKey(at time.Time, issuer string) string { return fmt.Sprint(at.Unix(), "$", issuer) }

// issuerKey is the normal form of an issuer. Unlike a DN's key it is the same under
// every schema, since a certificate may have types in its names that no schema has.
func issuerKey(name pkix.RDNSequence) string {
	var rdns []string
	for _, rdn := range name {
		var avas []string
		for _, ava := range rdn {
			value := fmt.Sprint(ava.Value)
			if normal, ok := prepareCaseIgnore(value, atStart|atEnd); ok {
				value = normal
			}
			avas = append(avas, fmt.Sprintf("%s=%x", ava.Type, value))
		}
		slices.Sort(avas)
		rdns = append(rdns, strings.Join(avas, "+"))
	}
	return strings.Join(rdns, ",")
}

// issuerTypes are common in issuers' names, and are not built in.
var issuerTypes = map[string]string{
	"email": "1.2.840.113549.1.9.1", "emailaddress": "1.2.840.113549.1.9.1", "organizationidentifier": "2.5.4.97",
}

func (s *Schema) assertedIssuerKey(text string) (string, bool) {
	if len(text) > maxDNLength {
		return "", false
	}
	dn, err := ldap.ParseDN(text)
	if err != nil {
		return "", false
	}
	var name pkix.RDNSequence
	for _, rdn := range slices.Backward(dn.RDNs) {
		var avas pkix.RelativeDistinguishedNameSET
		for _, ava := range rdn.Attributes {
			oid, ok := s.issuerType(ava.Type)
			if !ok {
				return "", false
			}
			avas = append(avas, pkix.AttributeTypeAndValue{Type: oid, Value: ava.Value})
		}
		name = append(name, avas)
	}
	return issuerKey(name), true
}

func (s *Schema) issuerType(name string) (oid asn1.ObjectIdentifier, ok bool) {
	if t := s.Attribute(name); t != nil {
		name = t.OID
	} else if known := issuerTypes[strings.ToLower(name)]; known != "" {
		name = known
	}
	for part := range strings.SplitSeq(name, ".") {
		number, err := strconv.Atoi(part)
		if err != nil {
			return nil, false
		}
		oid = append(oid, number)
	}
	return oid, true
}

// The assertions are in GSER (RFC 3641), where a quote in a string is doubled. slapd
// also takes the parts of the first in either order, and the older "SERIAL$ISSUER".
const (
	serialPattern = `(?P<serial>-?\d{1,200}|'[[:xdigit:]]{1,200}'H|0x[[:xdigit:]]{1,200})`
	issuerPattern = `issuer +(?:rdnSequence:)?"(?P<issuer>(?:[^"]|"")*)"`
)

var (
	certificateAssertions = []*regexp.Regexp{
		regexp.MustCompile(`^\{ *serialNumber +` + serialPattern + ` *, *` + issuerPattern + ` *\}$`),
		regexp.MustCompile(`^\{ *` + issuerPattern + ` *, *serialNumber +` + serialPattern + ` *\}$`),
		regexp.MustCompile(`^` + serialPattern + `\$(?P<issuer>.*)$`),
	}
	revocationListAssertion = regexp.MustCompile(`^\{ *` + issuerPattern + ` *, *thisUpdate +(?:\w+:)?"(?P<time>\d+Z)" *\}$`)
)

// assertedParts returns the issuer's key, and the group that is named other.
func (s *Schema) assertedParts(pattern *regexp.Regexp, value, other string) (issuer, part string, ok bool) {
	groups := pattern.FindStringSubmatch(value)
	if groups == nil {
		return "", "", false
	}
	issuer, ok = s.assertedIssuerKey(strings.ReplaceAll(groups[pattern.SubexpIndex("issuer")], `""`, `"`))
	return issuer, groups[pattern.SubexpIndex(other)], ok
}

func normalizeCertificateAssertion(s *Schema, value string, _ int) (string, bool) {
	for _, pattern := range certificateAssertions {
		issuer, digits, ok := s.assertedParts(pattern, value, "serial")
		if !ok {
			continue
		}
		base := 10
		if hex := strings.TrimPrefix(strings.Trim(digits, "'H"), "0x"); hex != digits {
			digits, base = hex, 16
		}
		serial, _ := new(big.Int).SetString(digits, base) // the pattern has checked it
		return serial.Text(16) + "$" + issuer, true
	}
	return "", false
}

func normalizeRevocationListAssertion(s *Schema, value string, _ int) (string, bool) {
	issuer, text, ok := s.assertedParts(revocationListAssertion, value, "time")
	layout := "20060102150405Z"
	if len(text) < len(layout) {
		layout = layout[2:]
	}
	at, err := time.Parse(layout, text)
	return issueKey(at, issuer), ok && err == nil
}
