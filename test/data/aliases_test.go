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

func TestAnAliasThatIsPointedIntoALoopLosesItsSubscriber(t *testing.T) {
	pointing := func(name, target string) string {
		return "dn: " + name + "\nchangetype: modify\nreplace: aliasedObjectName\naliasedObjectName: " + target + "\n\n"
	}
	adding := func(name, target string) string {
		return "dn: " + name + "\nobjectClass: alias\nobjectClass: extensibleObject\naliasedObjectName: " + target + "\n\n"
	}
	p := embedded(t).with(settings(t, away(t)))
	p.load(t, people+person("1")+adding("cn=a,dc=udr", dnOf("1"))+adding("cn=b,dc=udr", dnOf("1"))+adding("cn=c,dc=udr", "cn=b,dc=udr")+
		pointing("cn=a,dc=udr", "cn=a,dc=udr")+pointing("cn=b,dc=udr", "cn=c,dc=udr"))
	same(t, 3, len(matches(`(leads into a loop)`, p.run(t, 0, "verify").out)))
}
