package dsml

import "strings"

// isNumericOID matches the schema's NumericOID: [0-2](\.[0-9]+)+
func isNumericOID(s string) bool {
	if len(s) < 3 || s[0] < '0' || s[0] > '2' || s[1] != '.' {
		return false
	}
	for i := 2; i < len(s); i++ {
		if !isDigit(s[i]) && (s[i] != '.' || s[i-1] == '.' || i == len(s)-1) {
			return false
		}
	}
	return true
}

// isAttributeDescription matches the schema's AttributeDescriptionValue: a name
// or an OID, then any options (RFC 4512 §2.5).
func isAttributeDescription(s string) bool {
	name, options, more := strings.Cut(s, ";")
	if isName := isKeyword(name) && isLetter(name[0]); !isName && !isNumericOID(name) {
		return false
	}
	for more {
		var option string
		if option, options, more = strings.Cut(options, ";"); !isKeyword(option) {
			return false
		}
	}
	return true
}

func isKeyword(s string) bool {
	for i := range len(s) {
		if c := s[i]; !isLetter(c) && !isDigit(c) && c != '-' {
			return false
		}
	}
	return s != ""
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
