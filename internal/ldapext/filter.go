package ldapext

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/udgate/udgate/internal/ber"
)

// An Item is one comparison in a filter.
type Item struct {
	// Type is empty in an extensible match that names only a rule.
	Type string
	// Value is empty for Substrings and Present.
	Value      string
	Substrings bool
	Present    bool
}

// The choices of a filter (RFC 4511 §4.5.1).
const (
	tagAnd = ber.Context + ber.Constructed + iota
	tagOr
	tagNot
	tagEqualityMatch
	tagSubstrings
	tagGreaterOrEqual
	tagLessOrEqual
	_
	tagApproxMatch
	tagExtensibleMatch

	tagPresent = ber.Context + 7
)

// WalkAssertion visits the items of an assertion control's filter (RFC 4528).
// Unlike ldapwire.DecodeFilter it builds nothing, and allows no element that the
// RFC does not name: slapd ends the whole session over one.
func WalkAssertion(value []byte, maxDepth int, visit func(Item)) (err error) {
	d := ber.NewDecoder(string(value), &err)
	walkFilter(&d, 1, maxDepth, visit)
	d.End()
	return err
}

// WalkMatchedValues is WalkAssertion for a matched values control (RFC 3876 §2).
func WalkMatchedValues(value []byte, visit func(Item)) error {
	return decodeSequence("matched values control", value, func(d *ber.Decoder) {
		for d.More() {
			visit(decodeItem(d))
		}
	})
}

func walkFilter(d *ber.Decoder, depth, maxDepth int, visit func(Item)) {
	switch tag := d.Peek(); {
	case depth > maxDepth:
		d.Fail(tooDeep(maxDepth))
	case tag == tagAnd || tag == tagOr:
		for parts := d.Open(tag); parts.More(); {
			walkFilter(&parts, depth+1, maxDepth, visit)
		}
	case tag == tagNot:
		inner := d.Open(tag)
		walkFilter(&inner, depth+1, maxDepth, visit)
		inner.End()
	default:
		visit(decodeItem(d))
	}
}

func tooDeep(maxDepth int) error {
	return fmt.Errorf("the filter is nested deeper than the limit of %d (filter_depth)", maxDepth)
}

func decodeItem(outer *ber.Decoder) (item Item) {
	tag := outer.Peek()
	if tag == tagPresent {
		return Item{Type: decodeType(outer, tag), Present: true}
	}
	if tag < tagEqualityMatch || tag > tagExtensibleMatch || tag == tagPresent+ber.Constructed {
		outer.Fail(fmt.Errorf("tag 0x%02x does not start a filter", tag))
	}
	d := outer.Open(tag)
	switch tag {
	case tagSubstrings:
		item = Item{Type: decodeType(&d, ber.OctetString), Substrings: true}
		checkSubstrings(d.Open(ber.Sequence))
	case tagExtensibleMatch:
		item = decodeExtensibleMatch(&d)
	default:
		item = Item{Type: decodeType(&d, ber.OctetString), Value: d.String(ber.OctetString)}
	}
	d.End()
	return item
}

func decodeType(d *ber.Decoder, tag byte) string {
	name := d.String(tag)
	if name == "" {
		d.Fail(errors.New("an attribute or a matching rule has no name"))
	}
	return name
}

// checkSubstrings follows RFC 4511 §4.5.1.7.2.
func checkSubstrings(parts ber.Decoder) {
	const initial, middle, final = ber.Context + 0, ber.Context + 1, ber.Context + 2
	if !parts.More() {
		parts.Fail(errors.New("a substrings filter has no part"))
	}
	for _, kind := range []struct {
		tag  byte
		most int
	}{{initial, 1}, {middle, math.MaxInt}, {final, 1}} {
		for n := 0; n < kind.most && parts.Peek() == kind.tag; n++ {
			if parts.String(kind.tag) == "" {
				parts.Fail(errors.New("a part of a substrings filter is empty"))
			}
		}
	}
	parts.End()
}

// decodeExtensibleMatch follows RFC 4511 §4.5.1.7.7.
func decodeExtensibleMatch(d *ber.Decoder) (item Item) {
	const rule, attribute, value, dnAttributes = ber.Context + 1, ber.Context + 2, ber.Context + 3, ber.Context + 4
	if d.Peek() != attribute {
		decodeType(d, rule)
	}
	if d.Peek() == attribute {
		item.Type = decodeType(d, attribute)
	}
	item.Value = d.String(value)
	d.OptionalBool(dnAttributes)
	return item
}

// MaxFilterText bounds a filter in text, whose parser takes some 200 bytes of
// memory for each of the text's.
const MaxFilterText = 64 << 10

// FilterText returns the filter that an assertion control holds as text, or "".
// No filter in BER starts with a parenthesis or with white space.
func FilterText(value []byte) string {
	if text := bytes.TrimSpace(value); bytes.HasPrefix(text, []byte("(")) {
		return string(text)
	}
	return ""
}

// EncodeAssertion returns the value of an assertion control for a filter in the
// string form of RFC 4515. Its errors quote nothing, as a value may be a secret.
func EncodeAssertion(text string, maxDepth int) ([]byte, error) {
	if len(text) > MaxFilterText {
		return nil, fmt.Errorf("a filter in text may have at most %d KiB", MaxFilterText>>10)
	}
	// A parenthesis in a value is escaped, so the others give the depth.
	depth := 0
	for i := range len(text) {
		switch text[i] {
		case '(':
			depth++
		case ')':
			depth--
		}
		if depth > maxDepth {
			return nil, tooDeep(maxDepth)
		}
	}
	packet, err := ldap.CompileFilter(Respell(spaceBetweenItems.ReplaceAllString(text, "$1$2")))
	if err != nil || packet == nil || depth != 0 {
		return nil, errors.New(`the text is not a filter such as (subscriberStatus=active); in a value, write ( ) * \ as \28 \29 \2a \5c`)
	}
	return packet.Bytes(), nil
}

// spaceBetweenItems finds white space that is no part of a name or a value, since a
// parenthesis in a value is escaped.
var spaceBetweenItems = regexp.MustCompile(`(\))\s+|(\([&|!])\s+`)

var dnFlag = regexp.MustCompile(`((?:^|\()[^():=]*):(?i:dn):`)

// Respell returns a filter (RFC 4515) in the spelling that go-ldap needs: it refuses
// U+FFFD unless that is escaped, and takes ":DN" for the name of a matching rule.
func Respell(filter string) string {
	return dnFlag.ReplaceAllString(strings.ReplaceAll(filter, "\ufffd", `\ef\bf\bd`), "$1:dn:")
}
