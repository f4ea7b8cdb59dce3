package subscriber

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/simfile"
)

// OPName is the name under which an OP is given. It is no field, since it is not stored.
const OPName = "op"

// ParseID reads an identity such as msisdn=15550100001.
func ParseID(p *plan.Plan, text string) (ID, error) {
	name, value, ok := strings.Cut(text, "=")
	if !ok {
		name = ""
	}
	identity, err := p.Identity(name)
	if err != nil {
		return ID{}, err
	}
	id := newID(identity, value)
	if id.Value == "" {
		return id, fmt.Errorf("%s= needs a value", identity.Name)
	}
	return id, nil
}

// likeAName finds text that may be quoted in an error, since it is too short for a key.
var likeAName = regexp.MustCompile(`^[A-Za-z][\w-]{0,24}$`)

// ParseValues reads arguments such as status=barred. A field that is given with no value
// is to be removed, and one that takes many may be given several times.
func ParseValues(p *plan.Plan, arguments []string) (plan.Values, error) {
	v := plan.Values{}
	var op []byte
	for i, argument := range arguments {
		name, text, ok := strings.Cut(argument, "=")
		f := p.Field(name)
		switch {
		case !ok || !likeAName.MatchString(name):
			return nil, fmt.Errorf("value %d is not written as FIELD=VALUE", i+1)
		case f == nil && IsOP(p, name):
			var err error
			if op, err = ParseOP(text); err != nil {
				return nil, client.Refuse("%s: %v", OPName, err)
			}
		case f == nil:
			return nil, fmt.Errorf("the plan %s has no field %s, only %s", p.Name, name, strings.Join(fieldNames(p), ", "))
		case v.Has(f) && !f.Many:
			return nil, fmt.Errorf("%s is given twice, and takes one value", f.Name)
		default:
			values, err := f.Parse(strings.Join(append(v[f], text), ";"))
			if v[f] = values; err != nil {
				return nil, client.Refuse("%s: %v", f.Name, err)
			}
		}
	}
	if err := DeriveOPc(p, v, op); err != nil {
		return nil, client.Refuse("%v", err)
	}
	return v, nil
}

func fieldNames(p *plan.Plan) (names []string) {
	for _, f := range p.Fields {
		names = append(names, f.Name)
	}
	return names
}

// IsOP reports whether a name is that of an OP, in a plan that can use one.
func IsOP(p *plan.Plan, name string) bool {
	return strings.EqualFold(strings.TrimSpace(name), OPName) && slices.ContainsFunc(p.Fields, func(f *plan.Field) bool { return f.OPcOf != nil })
}

// ParseOP reads the hex digits of an OP.
func ParseOP(text string) ([]byte, error) {
	op, err := hex.DecodeString(plan.TidyHex(text))
	if err != nil || len(op) != 16 {
		return nil, errors.New("an OP has 32 hex digits")
	}
	return op, nil
}

// DeriveOPc gives v the OPc of its K under op, which may be nil. If v has an OPc, that
// must be the same.
func DeriveOPc(p *plan.Plan, v plan.Values, op []byte) error {
	for _, f := range p.Fields {
		if f.OPcOf == nil || op == nil {
			continue
		}
		k, _ := hex.DecodeString(f.OPcOf.Format(v[f.OPcOf])) // OPc refuses what is left of any other
		opc, err := simfile.OPc(k, op)
		if err != nil {
			return err
		}
		derived := []string{f.Stored(hex.EncodeToString(opc))}
		if len(v[f]) > 0 && !slices.Equal(v[f], derived) {
			return fmt.Errorf("%s is not the one that the OP gives for this %s: is the OP or a transport key wrong?", f.Name, f.OPcOf.Name)
		}
		v[f] = derived
	}
	return nil
}
