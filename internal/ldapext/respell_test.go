package ldapext

import "testing"

func TestRespellLowersTheDNFlagAndNoValue(t *testing.T) {
	for given, want := range map[string]string{
		"(ou:DN:=p)":                      "(ou:dn:=p)",
		"(&(:Dn:2.5.13.2:=p)(cn=a:DN:b))": "(&(:dn:2.5.13.2:=p)(cn=a:DN:b))",
		"(cn:=x:DN:)":                     "(cn:=x:DN:)",
	} {
		if got := Respell(given); got != want {
			t.Errorf("%s becomes %s, not %s", given, got, want)
		}
	}
}
