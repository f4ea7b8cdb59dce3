package schema

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"
)

// String returns the RDN that has only a.
func (a AVA) String() string { return string(appendRDN(nil, []AVA{a})) }

// appendRDN appends the display form of an RDN.
func appendRDN(dst []byte, avas []AVA) []byte {
	for i, ava := range avas {
		if i > 0 {
			dst = append(dst, '+')
		}
		dst = append(append(dst, ava.Type.Name...), '=')
		dst = appendDNValue(dst, ava.Value)
	}
	return dst
}

// appendDNValue escapes what RFC 4514 §2.4 demands and, as slapd does, "=".
func appendDNValue(dst []byte, value string) []byte {
	isText := utf8.ValidString(value)
	for i := range len(value) {
		c := value[i]
		var escape bool
		switch c {
		case 0, '\\', ',', ';', '+', '"', '<', '>', '=':
			escape = true
		case '#':
			escape = i == 0
		case ' ', '\t', '\n', '\r':
			escape = i == 0 || i == len(value)-1
		default:
			escape = c >= utf8.RuneSelf && !isText
		}
		dst = appendByte(dst, c, escape)
	}
	return dst
}

// appendRDNKey appends the normal form of an RDN, and the comma that ends it.
func appendRDNKey(dst []byte, avas []AVA, depth int) ([]byte, error) {
	for i, ava := range avas {
		if ava.Value == "" {
			return nil, fmt.Errorf("the value of %s is empty", ava.Type.Name)
		}
		normal, ok := ava.Type.normalize(ava.Value, depth+1)
		if !ok {
			return nil, fmt.Errorf("the value of %s is not %s", ava.Type.Name, ava.Type.expected())
		}
		if i > 0 {
			dst = append(dst, '+')
		}
		dst = append(append(dst, ava.Type.key...), '=')
		for _, c := range []byte(normal) {
			dst = appendByte(dst, c, c < ' ' || c == ',' || c == '+' || c == '\\')
		}
	}
	return append(dst, ','), nil
}

func appendByte(dst []byte, c byte, escape bool) []byte {
	const digits = "0123456789ABCDEF"
	if escape {
		return append(dst, '\\', digits[c>>4], digits[c&0xF])
	}
	return append(dst, c)
}

// rootFirst reverses a sequence of RDNs that each end in a comma.
func rootFirst(rdns []byte) string {
	var key strings.Builder
	key.Grow(len(rdns))
	for len(rdns) > 0 {
		start := bytes.LastIndexByte(rdns[:len(rdns)-1], ',') + 1
		key.Write(rdns[start:])
		rdns = rdns[:start]
	}
	return key.String()
}
