package schema

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// The grammars of RFC 4512 §1.4 and RFC 4517 §3.3.

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
func isHex(c byte) bool    { return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'f' }

func lowerASCII(c byte) byte {
	if isLetter(c) {
		return c | 0x20
	}
	return c
}

func every(s string, ok func(byte) bool) bool {
	for i := range len(s) {
		if !ok(s[i]) {
			return false
		}
	}
	return true
}

func everyPart(s, separator string, ok func(string) bool) bool {
	for part := range strings.SplitSeq(s, separator) {
		if !ok(part) {
			return false
		}
	}
	return true
}

func isASCII(s string) bool { return every(s, func(c byte) bool { return c < utf8.RuneSelf }) }
func isGraphicASCII(s string) bool {
	return every(s, func(c byte) bool { return ' ' <= c && c <= '~' })
}
func isText(s string) bool    { return s != "" && utf8.ValidString(s) }
func isBoolean(s string) bool { return s == "TRUE" || s == "FALSE" }

func isNumber(s string) bool { return s == "0" || s != "" && s[0] != '0' && every(s, isDigit) }

func isInteger(s string) bool { return s != "-0" && isNumber(strings.TrimPrefix(s, "-")) }

func isNumericOID(s string) bool { return strings.Contains(s, ".") && everyPart(s, ".", isNumber) }

func isName(s string) bool {
	return s != "" && isLetter(s[0]) && every(s, func(c byte) bool { return isLetter(c) || isDigit(c) || c == '-' })
}

func isOID(s string) bool { return isName(s) || isNumericOID(s) }

func isNumericString(s string) bool {
	return s != "" && every(s, func(c byte) bool { return isDigit(c) || c == ' ' })
}

func isPrintableString(s string) bool {
	return s != "" && every(s, func(c byte) bool {
		return isDigit(c) || isLetter(c) || strings.IndexByte(`'()+,-./:=? `, c) >= 0
	})
}

func isCountryString(s string) bool { return len(s) == 2 && isPrintableString(s) }

// isPrintableList is as far as slapd checks fax and telex numbers.
func isPrintableList(s string) bool { return everyPart(s, "$", isPrintableString) }

func isUUID(s string) bool {
	for i := range len(s) {
		if isDash := i == 8 || i == 13 || i == 18 || i == 23; isDash && s[i] != '-' || !isDash && !isHex(s[i]) {
			return false
		}
	}
	return len(s) == 36
}

var (
	isBitString      = regexp.MustCompile(`^'[01]*'B$`).MatchString
	isNetgroupTriple = regexp.MustCompile(`^\([-.;\w]*,[-.;\w]*,[-.;\w]*\)$`).MatchString
	isBootParameter  = regexp.MustCompile(`^[-.;\w]*=[-.;\w]*:[ -~]*$`).MatchString
)

func isDeliveryMethod(s string) bool {
	methods := []string{"any", "mhs", "physical", "telex", "teletex", "g3fax", "g4fax", "ia5", "videotex", "telephone"}
	return s == strings.Trim(s, " ") && everyPart(s, "$", func(method string) bool {
		return slices.Contains(methods, strings.ToLower(strings.Trim(method, " ")))
	})
}

func isDefinition(s string) bool {
	return isText(s) && strings.HasPrefix(s, "(") && strings.HasSuffix(s, ")")
}

func isPostalAddress(s string) bool {
	_, ok := splitEscaped(s, '$')
	return ok && utf8.ValidString(s)
}

func isSubstringAssertion(s string) bool {
	parts, ok := splitEscaped(s, '*')
	return ok && len(parts) > 1 && utf8.ValidString(s)
}

// splitEscaped splits at separator, and undoes the only two escapes of these
// syntaxes: the separator and the backslash, in hex.
func splitEscaped(s string, separator byte) ([]string, bool) {
	escapedSeparator := string(appendByte(nil, separator, true)[1:])
	parts := strings.Split(s, string(separator))
	for i, part := range parts {
		if !strings.Contains(part, `\`) {
			continue
		}
		pieces := strings.Split(part, `\`)
		for j := 1; j < len(pieces); j++ {
			switch code := strings.ToUpper(pieces[j][:min(2, len(pieces[j]))]); code {
			case escapedSeparator:
				pieces[j] = string(separator) + pieces[j][2:]
			case "5C":
				pieces[j] = `\` + pieces[j][2:]
			default:
				return nil, false
			}
		}
		parts[i] = strings.Join(pieces, "")
	}
	return parts, true
}
