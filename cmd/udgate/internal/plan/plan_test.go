package plan

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/schemas"
)

func examplePlan(t *testing.T) *Plan {
	file, err := Load("")
	testenv.Must(t, err)
	return file.Plans[0]
}

func lines(entries []client.Entry) (all []string) {
	for _, e := range entries {
		for _, a := range e.Attributes {
			all = append(all, e.DN+": "+a.Type+"="+strings.Join(a.Values, "|"))
		}
	}
	return slices.Sorted(slices.Values(all))
}

func draft(t *testing.T, p *Plan, given map[string]string) (entries []client.Entry, v Values) {
	v = Values{}
	for name, text := range given {
		values, err := p.Field(name).Parse(text)
		testenv.Must(t, err)
		v[p.Field(name)] = values
	}
	v, err := p.Complete(v)
	testenv.Must(t, err)
	for _, e := range Render(slices.Concat(p.Entries, p.Aliases), v) {
		entries = append(entries, client.Entry{DN: e.DN, Attributes: e.Attributes})
	}
	return entries, v
}

func TestTheExamplePlanMakesTheDemosEntries(t *testing.T) {
	var demo []client.Entry
	for records := ldif.NewReader(strings.NewReader(schemas.DemoData)); ; {
		record, err := records.Next()
		if err != nil {
			break
		}
		if strings.Contains(record.Raw, "001010000000005") {
			demo = append(demo, client.Entry(*record.Op.(*ldapwire.AddRequest)))
		}
	}
	p := examplePlan(t)
	made, values := draft(t, p, map[string]string{
		"imsi": "001010000000005", "msisdn": "15550100005", "status": "suspended", "sqn": "160",
		"ambrUplink": "10000000", "ambrDownlink": "20000000", "roamingAllowed": "false",
	})
	if diff := cmp.Diff(lines(demo), lines(made)); diff != "" || len(made) != 7 {
		t.Errorf("%d entries, -demo +plan:\n%s", len(made), diff)
	}
	extracted := p.Extract(demo)
	for _, f := range p.Fields {
		if !slices.Equal(extracted[f], values[f]) {
			t.Errorf("%s is read back as %q, and was %q", f.Name, extracted[f], values[f])
		}
	}

	sim, _ := draft(t, p, map[string]string{"imsi": "001010000000005"})
	if text := strings.Join(lines(sim), "\n"); len(sim) != 5 || strings.Contains(text, "impu") || strings.Contains(text, "msisdn") {
		t.Errorf("a SIM with no number is\n%s", text)
	}
}

func TestValuesAreTidiedOrRefused(t *testing.T) {
	p := examplePlan(t)
	for _, c := range []struct{ field, text, want string }{
		{"msisdn", " +1 (555) 010\u20110001\u00a0", "15550100001"},
		{"msisdn", "\u202a+15550100001\u202c", "15550100001"},
		{"msisdn", "155,501,000,011", "155501000011"},
		{"msisdn", "15550100001.0", "15550100001"},
		{"msisdn", "15550100001,00", "15550100001"},
		{"msisdn", "15550100001, 15550100002;15550100001", "15550100001;15550100002"},
		{"msisdn", "+49 30 1234567-39", "4930123456739"},
		{"msisdn", "5550101 5550102", "!one number or several"},
		{"msisdn", "15550100235-39", "!one number or several"},
		{"ambrUplink", "1 2", "!not a whole number"},
		{"ambrUplink", "2\u00a0000", "2000"},
		{"msisdn", "155,501", "!only digits"},
		{"msisdn", "1.55501E+10", "!exponent"},
		{"msisdn", "1,55501E+10", "!exponent"},
		{"msisdn", "+49 (0)30 1234", "!(0)"},
		{"msisdn", "-15550100001", "!only digits"},
		{"msisdn", "１５５５", "!only digits"},
		{"msisdn", "(None)", ""},
		{"imsi", "'001010000000001", "001010000000001"},
		{"imsi", "00101000000000F", "!only digits"},
		{"iccid", "8988 2110 0000 0000 01ff", "898821100000000001"},
		{"ki", "0x46 5B:5C-E8B199B49FAA5F0A2EE238A6BC", "465b5ce8b199b49faa5f0a2ee238a6bc"},
		{"ki", "465b5ce8b199b49faa5f0a2ee238a6bO", "!only hex digits"},
		{"ki", "{AES256GCM}a:AAAA", "!cut short"},
		{"amf", "0", "!4 hex digits"},
		{"amf", "8e10", "8e10"},
		{"ambrUplink", "50.000.000", "50000000"},
		{"ambrUplink", "50 000 000", "50000000"},
		{"ambrUplink", "50.000", "!not a whole number"},
		{"qci", "09", "9"},
		{"qci", "255", "!from 1 to 254"},
		{"status", "Barred", "barred"},
		{"status", "465b5ce8b199b49faa5f0a2ee238a6bc", "!it is not one of"},
		{"apn", "internet, ims", "internet;ims"},
		{"apn", "inter net", "!does not have the form"},
		{"description", "a, b; c", "a, b; c"},
		{"description", "caf\xe9", "!not UTF-8"},
		{"description", "a\x00", "!control character"},
	} {
		f := p.Field(c.field)
		values, err := f.Parse(c.text)
		if cause, refused := strings.CutPrefix(c.want, "!"); refused && (err == nil || !strings.Contains(err.Error(), cause)) || !refused && (err != nil || f.Format(values) != c.want) {
			t.Errorf("%s=%q gives %q, %v; want %s", c.field, c.text, values, err, c.want)
		}
	}
}

func TestAFaultInAPlanIsGivenWithItsLine(t *testing.T) {
	const sound = `p:
  suffix: dc=udr
  identities: [id]
  fields:
    id: {required: true, digits: 3}
    k: {key: true, hex: 32}
    tag: {many: true}
  entries:
    - dn: uid=$id,ou=people
      objectClass: account
      userPassword: $k
      description: $tag
    - dn: cn=x
      objectClass: device
  aliases:
    - dn: cn=$tag,ou=tags
      objectClass: alias
`
	_, err := parse("plans.yaml", []byte(sound))
	testenv.Must(t, err)
	for _, c := range []struct{ from, to, want string }{
		{"digits: 3", "digit: 3", `line 5: the key "digit" is not known`},
		{"digits: 3", "digits: 5-3", "line 5: this takes a number"},
		{"digits: 3", "digits: 3, hex: 2", "line 5: id has both"},
		{"required: true,", "required: maybe,", "line 5: this takes true or false"},
		{"required: true,", "", "line 9: the first entry is the subscriber's root"},
		{"{many: true}", "{many: true, values: [a], default: b}", `line 7: tag: "b" is not one of a`},
		{"{many: true}", "{pattern: '('}", "line 7: error parsing regexp"},
		{"{many: true}", "{also: I_D}", "line 7: I_D is a name of the field id already"},
		{"hex: 32", "hex: 32, opc_of: tag", "line 6: opc_of joins"},
		{"[id]", "[name]", "line 3: the identity name is neither"},
		{"[id]", "[k]", "line 3: the identity k must be"},
		{"$k", "$key", "line 11: userPassword: $key is not one of the plan's fields"},
		{"description: $tag", "description: $tag\n      l: k=$k", "line 6: k must be all of an attribute"},
		{"$k", "{k}", "line 11: this takes a single value"},
		{"description: $tag", "description: x", "line 7: no entry holds the field tag"},
		{"{many: true}\n  entries:\n    - dn: uid=$id,ou=people", "{many: true}\n    a:\n    b:\n  entries:\n    - dn: uid=$id,ou=people\n      l: $a $b", "line 8: a could not be read back"},
		{"description: $tag", "objectclass: top", "line 12: objectclass is set already, in line 10"},
		{"ou=people", "ou=people,dc=udr", "line 9: this takes a DN"},
		{"cn=x", "cn=x,ou=y", "line 13: the parent of this entry"},
		{"cn=x", "x", `line 13: "x" is not one attribute=value`},
		{"      objectClass: device\n", "", "line 13: an entry needs a dn and an objectClass"},
		{"objectClass: alias", "objectClass: alias\n      to: cn=y", "line 18: to takes the dn"},
		{"  suffix: dc=udr\n", "", "line 1: the key suffix is missing"},
		{"  aliases:", "  spare: {without: id, parked: 9}\n  aliases:", "line 15: id must be an attribute that a SIM in stock lacks"},
		{"  aliases:", "  actions: {Bar: {state: x}}\n  aliases:", "line 15: state is not one of the plan's fields"},
		{"    tag:", "\ttag:", "line 7 is indented with a tab"},
		{sound, "# nothing", "it has no plan"},
	} {
		_, err := parse("plans.yaml", []byte(strings.Replace(sound, c.from, c.to, 1)))
		if err == nil || !strings.HasPrefix(err.Error(), "plans.yaml: ") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %q: got %v, want %s", c.to, err, c.want)
		}
	}
}

// No slip in editing a plan may crash the program, or give a plan that cannot be applied.
func TestAPlanWithAnyLineMissingIsRefusedOrWorks(t *testing.T) {
	all := slices.Collect(strings.Lines(string(example)))
	refused := 0
	for i := range all {
		key, _, _ := strings.Cut(all[i], ":")
		for _, line := range []string{"", key + ":\n", key + ": [[]]\n"} {
			file, err := parse("plans.yaml", []byte(strings.Join(slices.Concat(all[:i], []string{line}, all[i+1:]), "")))
			if err != nil {
				refused++
				continue
			}
			entries, _ := draft(t, file.Plans[0], map[string]string{"imsi": "001010000000005", "msisdn": "123"})
			if got := file.Plans[0].Extract(entries)[file.Plans[0].Field("imsi")]; len(got) != 1 {
				t.Errorf("with line %d as %q, the IMSI is read back as %q", i+1, line, got)
			}
		}
	}
	if refused < len(all) {
		t.Errorf("only %d were refused", refused)
	}
}
