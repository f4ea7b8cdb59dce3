package settings

import (
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
)

// eachKey visits the keys of a section, and those of the items in its lists and maps.
func eachKey(section reflect.Type, prefix string, visit func(key string)) {
	for field := range section.Fields() {
		name := field.Tag.Get("yaml")
		inner := field.Type
		if inner.Kind() == reflect.Slice || inner.Kind() == reflect.Map {
			inner = inner.Elem()
		}
		switch {
		case name == "-":
		case inner.Kind() == reflect.Struct:
			eachKey(inner, prefix+name+".", visit)
		default:
			visit(prefix + name)
		}
	}
}

func TestTheManualHasEveryKeyAndSaysWhetherItReloads(t *testing.T) {
	read := func(page string) string {
		content, err := os.ReadFile("../../../../docs/reference/" + page)
		if err != nil {
			t.Fatal(err)
		}
		return string(content)
	}
	general, pool, core := read("configuration.md"), read("upstreams.md"), read("configuration-udr.md")
	eachKey(reflect.TypeFor[Settings](), "", func(key string) {
		page, name := general, strings.TrimPrefix(strings.TrimPrefix(key, "gateway."), "limits.")
		last := key[strings.LastIndex(key, ".")+1:]
		switch {
		case strings.HasPrefix(key, "udr."):
			page, name = core, `(\w+\.)?`+last
		case strings.HasPrefix(key, "gateway.pool."):
			page, name = pool, last
		case strings.HasPrefix(name, "client_certificates."):
			name = "client_certificates"
		}
		row := regexp.MustCompile("(?m)^\\|[^|]*`" + name + "`.*").FindString(page)
		if row == "" || page == general && strings.Contains(row, "| yes |") != isReloadable(key) {
			t.Errorf("%s, which reloads: %v, has the row %q", key, isReloadable(key), row)
		}
	})
}
