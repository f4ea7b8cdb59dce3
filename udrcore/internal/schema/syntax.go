package schema

import (
	"slices"
	"unicode/utf8"
)

// Syntax is an LDAP syntax (RFC 4517 §3).
type Syntax struct {
	OID    string
	Name   string
	Binary bool // values are octets rather than text

	binaryTransfer bool // values travel under the ";binary" option (RFC 4522)
	valid          func(value string) bool
}

const ldapSyntaxArc = "1.3.6.1.4.1.1466.115.121.1."

// The syntaxes that matching rules refer to. Whether a DN is valid depends on
// the schema, so its equality rule decides that.
var (
	bitStringSyntax       = textSyntax("6", "Bit String", isBitString)
	booleanSyntax         = textSyntax("7", "Boolean", isBoolean)
	countrySyntax         = textSyntax("11", "Country String", isCountryString)
	dnSyntax              = textSyntax("12", "DN", utf8.ValidString)
	directoryStringSyntax = textSyntax("15", "Directory String", isText)
	timeSyntax            = textSyntax("24", "Generalized Time", isTime)
	ia5Syntax             = textSyntax("26", "IA5 String", isASCII)
	integerSyntax         = textSyntax("27", "Integer", isInteger)
	jpegSyntax            = octetSyntax("28", "JPEG")
	nameAndUIDSyntax      = textSyntax("34", "Name And Optional UID", utf8.ValidString)
	numericStringSyntax   = textSyntax("36", "Numeric String", isNumericString)
	oidSyntax             = textSyntax("38", "OID", isOID)
	octetStringSyntax     = octetSyntax("40", "Octet String")
	postalAddressSyntax   = textSyntax("41", "Postal Address", isPostalAddress)
	printableSyntax       = textSyntax("44", "Printable String", isPrintableString)
	telephoneSyntax       = textSyntax("50", "Telephone Number", isPrintableString)
	substringSyntax       = textSyntax("58", "Substring Assertion", isSubstringAssertion)
	uuidSyntax            = &Syntax{OID: "1.3.6.1.1.16.1", Name: "UUID", valid: isUUID}
	binarySyntax          = octetSyntax("5", "Binary")
	rdnSyntax             = &Syntax{OID: "1.2.36.79672281.1.5.0", Name: "RDN", valid: isText}

	certificateSyntax    = berSyntax("8", "Certificate")
	revocationListSyntax = berSyntax("9", "Certificate List")

	// These two are of asserted values only. Their rules check them.
	certificateAssertionSyntax    = &Syntax{OID: "1.3.6.1.1.15.1", Name: "X.509 Certificate Exact Assertion", valid: isText}
	revocationListAssertionSyntax = &Syntax{OID: "1.3.6.1.1.15.5", Name: "X.509 Certificate List Exact Assertion", valid: isText}
)

var syntaxes = []*Syntax{
	// RFC 4517 and RFC 4530.
	bitStringSyntax, booleanSyntax, countrySyntax, dnSyntax, directoryStringSyntax, timeSyntax,
	ia5Syntax, integerSyntax, jpegSyntax, nameAndUIDSyntax, numericStringSyntax, oidSyntax,
	octetStringSyntax, postalAddressSyntax, printableSyntax, telephoneSyntax, substringSyntax, uuidSyntax,
	textSyntax("3", "Attribute Type Description", isDefinition),
	textSyntax("14", "Delivery Method", isDeliveryMethod),
	textSyntax("16", "DIT Content Rule Description", isDefinition),
	textSyntax("17", "DIT Structure Rule Description", isDefinition),
	textSyntax("21", "Enhanced Guide", isText),
	textSyntax("22", "Facsimile Telephone Number", isPrintableList),
	octetSyntax("23", "Fax"),
	textSyntax("25", "Guide", isText),
	textSyntax("30", "Matching Rule Description", isDefinition),
	textSyntax("31", "Matching Rule Use Description", isDefinition),
	textSyntax("35", "Name Form Description", isDefinition),
	textSyntax("37", "Object Class Description", isDefinition),
	textSyntax("39", "Other Mailbox", isASCII),
	textSyntax("51", "Teletex Terminal Identifier", isText),
	textSyntax("52", "Telex Number", isPrintableList),
	textSyntax("53", "UTC Time", isUTCTime),
	textSyntax("54", "LDAP Syntax Description", isDefinition),

	// RFC 4523.
	certificateSyntax, revocationListSyntax, certificateAssertionSyntax, revocationListAssertionSyntax,
	berSyntax("10", "Certificate Pair"),
	berSyntax("49", "Supported Algorithm"),

	// From RFC 2252 and RFC 2307, for the core, cosine and nis schema files.
	octetSyntax("4", "Audio"),
	binarySyntax,
	textSyntax("13", "Data Quality", isText),
	textSyntax("19", "DSA Quality", isText),
	textSyntax("42", "Protocol Information", isText),
	textSyntax("43", "Presentation Address", isText),
	{OID: "1.3.6.1.1.1.0.0", Name: "NIS Netgroup Triple", valid: isNetgroupTriple},
	{OID: "1.3.6.1.1.1.0.1", Name: "Boot Parameter", valid: isBootParameter},

	// The others that slapd publishes.
	rdnSyntax,
	textSyntax("45", "SubtreeSpecification", isText),
	{OID: "1.3.6.1.4.1.4203.666.11.10.2.1", Name: "X.509 AttributeCertificate", Binary: true, binaryTransfer: true, valid: isSequence},
	{OID: "1.2.840.113549.1.8.1.1", Name: "PKCS#8 PrivateKeyInfo", Binary: true, valid: isSequence},
}

// syntaxOf returns the syntax with this OID, or nil.
func syntaxOf(oid string) *Syntax {
	if i := slices.IndexFunc(syntaxes, func(s *Syntax) bool { return s.OID == oid }); i >= 0 {
		return syntaxes[i]
	}
	return nil
}

func isSequence(value string) bool { return len(value) >= 2 && value[0] == 0x30 }

func textSyntax(number, name string, valid func(string) bool) *Syntax {
	return &Syntax{OID: ldapSyntaxArc + number, Name: name, valid: valid}
}

func octetSyntax(number, name string) *Syntax {
	return &Syntax{OID: ldapSyntaxArc + number, Name: name, Binary: true, valid: func(string) bool { return true }}
}

func berSyntax(number, name string) *Syntax {
	return &Syntax{OID: ldapSyntaxArc + number, Name: name, Binary: true, binaryTransfer: true, valid: isSequence}
}
