package data

import "testing"

func alias(cn, target string) string {
	return "dn: " + dnOf(cn) + "\nobjectClass: alias\nobjectClass: extensibleObject\naliasedObjectName: " + dnOf(target) + "\n\n"
}

func TestVerifyWarnsOfAliasesThatLeadNowhere(t *testing.T) {
	onBoth(t, func(t *testing.T, p place) {
		p.load(t, people+person("1")+person("2")+alias("a", "1")+alias("b", "2")+alias("c", "b")+alias("loop", "loop")+
			"dn: "+dnOf("2")+"\ncontrol: 1.2.840.113556.1.4.805 true\nchangetype: delete\n")
		found := p.run(t, 0, "verify")
		same(t, []string{"b", "c", "loop"}, matches(`(?m)^warning: alias "cn=(\w+)`, found.out))
		mentions(t, found.out, `it leads to "`+dnOf("2")+`", which does not exist`)
		mentions(t, found.err, "3 warnings")
	})
}
