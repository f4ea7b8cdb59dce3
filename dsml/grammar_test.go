package dsml_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

// everyElement has each element and attribute of a request, one element to a line.
const everyElement = `<batchRequest` + namespaces + ` requestID="b" processing="parallel" responseOrder="sequential" onError="resume">
<authRequest requestID="1" principal="p">
<control type="1.2" criticality="true">
<controlValue>YQ==</controlValue>
</control>
</authRequest>
<searchRequest requestID="2" dn="d" scope="baseObject" derefAliases="derefAlways" sizeLimit="1" timeLimit="2" typesOnly="0">
<control type="1.2"/>
<filter>
<and>
<or/>
<not>
<present name="a"/>
</not>
<equalityMatch name="a;b">
<value>YQ==</value>
</equalityMatch>
<greaterOrEqual name="2.5"><value>v</value></greaterOrEqual>
<lessOrEqual name="a"><value>v</value></lessOrEqual>
<approxMatch name="a"><value>v</value></approxMatch>
<substrings name="a">
<initial>YQ==</initial>
<any>YQ==</any>
<final>YQ==</final>
</substrings>
<extensibleMatch name="a" matchingRule="r" dnAttributes="1">
<value>YQ==</value>
</extensibleMatch>
</and>
</filter>
<attributes>
<attribute name="a"/>
</attributes>
</searchRequest>
<modifyRequest requestID="3" dn="d">
<control type="1.2"/>
<modification name="a" operation="add">
<value>YQ==</value>
</modification>
</modifyRequest>
<addRequest requestID="4" dn="d">
<control type="1.2"/>
<attr name="a">
<value>YQ==</value>
</attr>
</addRequest>
<delRequest requestID="5" dn="d"/>
<modDNRequest requestID="6" dn="d" newrdn="r" deleteoldrdn="false" newSuperior="s"/>
<compareRequest requestID="7" dn="d">
<control type="1.2"/>
<assertion name="a">
<value>YQ==</value>
</assertion>
</compareRequest>
<abandonRequest requestID="8" abandonID="2"/>
<extendedRequest requestID="9">
<control type="1.2"/>
<requestName>1.2</requestName>
<requestValue>YQ==</requestValue>
</extendedRequest>
</batchRequest>`

var (
	attributePattern = regexp.MustCompile(` (\w+)="[^"]*"`)
	tagNamePattern   = regexp.MustCompile(`^<\w+`)
)

// mutations changes everyElement in one place at a time, in every way listed.
func mutations() (documents [][]byte, changes []string) {
	lines := strings.Split(everyElement, "\n")
	replace := func(from, to int, with ...string) {
		documents = append(documents, []byte(strings.Join(slices.Concat(lines[:from], with, lines[to:]), "\n")))
		changes = append(changes, strings.Join(lines[from:to], "")+" -> "+strings.Join(with, ""))
	}
	// end returns the line after the element that starts on line i.
	end := func(i int) int {
		if strings.Contains(lines[i], "/>") || strings.Contains(lines[i], "</") {
			return i + 1
		}
		return i + 1 + slices.Index(lines[i:], "</"+tagNamePattern.FindString(lines[i])[1:]+">")
	}
	for i, line := range lines {
		name := tagNamePattern.FindString(line)
		if name == "" {
			continue
		}
		element := lines[i:end(i)]
		if i > 0 {
			replace(i, end(i))
			replace(i, end(i), slices.Concat(element, element)...)
			for _, before := range []string{"text", "<unknown/>", `<control type="1.2"/>`, "<value>v</value>", `<present name="a"/>`, "<!-- c --><?p?>"} {
				replace(i, i+1, before, line)
				replace(end(i)-1, end(i), lines[end(i)-1], before)
			}
			if next := end(i); tagNamePattern.MatchString(lines[next]) {
				replace(i, end(next), slices.Concat(lines[next:end(next)], element)...)
			}
		}
		for _, extra := range []string{`other="1"`, `x:dn="1"`, `i:nil="true"`, `xml:lang="en"`, `i:schemaLocation="a b"`, `i:type="x:base64Binary"`,
			`i:type="x:string"`, `i:type="x:int"`, `i:type="DsmlValue"`, `i:type="Filter"`, `i:type="Control"`, `i:type="DelRequest"`, `i:type="none:a"`} {
			replace(i, i+1, name+" "+extra+line[len(name):])
		}
		for _, match := range attributePattern.FindAllStringSubmatch(line, -1) {
			if match[1] == "xmlns" {
				continue
			}
			replace(i, i+1, strings.Replace(line, match[0], "", 1))
			for _, value := range []string{"", " ", "0", "1", "-1", "-0", "+1", " 1 ", "01", "1.2", " 1.2", "1.2.", "1..2", "3.1", "2147483647", "2147483648",
				"true", "TRUE", "a-1;b-2;3", "a;", "-a", "a_b", "é", "*", "exit", "add ", "replace", "wholeSubtree", "unordered"} {
				replace(i, i+1, strings.Replace(line, match[0], " "+match[1]+`="`+value+`"`, 1))
			}
		}
	}
	return documents, changes
}

// meant matches the changes on which the decoder and the schema differ on purpose.
var meant = regexp.MustCompile(strings.Join([]string{
	`-> <attribute name="\*"/>`,                       // taken: all user attributes
	`-> <(controlValue|requestValue) i:type="x:int">`, // taken as text, unchecked
}, "|"))

func TestVerdictsAreThoseOfTheSchema(t *testing.T) {
	documents, changes := mutations()
	valid := 0
	for i, verdict := range testenv.Validate(t, "dsml.xsd", documents...) {
		_, err := dsml.Decode(documents[i], dsml.Options{})
		if (err == nil) != (verdict == "") && !meant.MatchString(changes[i]) {
			t.Errorf("%.300s\n\tthe decoder: %v\n\txmllint: %.200s", changes[i], err, verdict)
		}
		if verdict == "" {
			valid++
		}
	}
	if valid < len(documents)/5 || valid > len(documents)*4/5 {
		t.Errorf("%d of %d mutations are valid, which tests one side too little", valid, len(documents))
	}
}
