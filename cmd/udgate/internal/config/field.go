package config

import (
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// A field is one setting: where it is stored, and how it is written.
type field struct {
	key    string // its last part
	path   string // its whole name, with dots
	value  reflect.Value
	secret bool
	bytes  bool
}

const fileSuffix = "_file"

// fields lists the settings of a struct.
func (f field) fields() []field {
	var all []field
	for info, value := range f.value.Fields() {
		key, options, _ := strings.Cut(info.Tag.Get("yaml"), ",")
		child := f.child(key, value)
		child.secret, child.bytes = info.Tag.Get("secret") == "true", info.Tag.Get("unit") == "bytes"
		if options == "inline" {
			child.path = f.path
			all = append(all, child.fields()...)
		} else if key != "" && key != "-" {
			all = append(all, child)
		}
	}
	return all
}

func (f field) child(key string, value reflect.Value) field {
	return field{key: key, path: strings.TrimPrefix(f.path+"."+key, "."), value: value, secret: f.secret}
}

// set stores the text of a single value.
func (f field) set(text string) error {
	switch {
	case f.value.Type() == reflect.TypeFor[time.Duration]():
		d, err := ParseDuration(text)
		if err != nil {
			return err
		}
		f.value.SetInt(int64(d))
	case f.value.Kind() == reflect.String:
		f.value.SetString(text)
	case f.value.Kind() == reflect.Bool:
		return f.setBool(text)
	case f.value.CanInt():
		return f.setInt(text)
	default:
		return errors.New("it takes keys or a list, not a single value")
	}
	return nil
}

func (f field) setBool(text string) error {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		f.value.SetBool(true)
	case "false", "no", "off", "0":
		f.value.SetBool(false)
	default:
		return fmt.Errorf("%q is neither true nor false", text)
	}
	return nil
}

var sizeUnits = []struct {
	name string
	size int64
}{{"GiB", 1 << 30}, {"MiB", 1 << 20}, {"KiB", 1 << 10}, {"B", 1}}

func (f field) setInt(text string) error {
	digits, unit, example := text, int64(1), "a whole number, 0 or more"
	if f.bytes {
		example = "a size such as 4096, 256KiB, 32MiB or 1GiB"
		for _, u := range sizeUnits {
			if number, ok := strings.CutSuffix(text, u.name); ok {
				digits, unit = strings.TrimSpace(number), u.size
				break
			}
		}
	}
	n, err := strconv.ParseInt(strings.ReplaceAll(digits, "_", ""), 10, 64)
	if err != nil || n < 0 || n > math.MaxInt64/unit || f.value.OverflowInt(n*unit) {
		return fmt.Errorf("%q is not %s", text, example)
	}
	f.value.SetInt(n * unit)
	return nil
}

// Secret returns the secret in a file's content: without the byte-order mark and
// the line end that an editor adds.
func Secret(content []byte) string {
	return strings.TrimRight(strings.TrimPrefix(string(content), "\ufeff"), "\r\n")
}

func (f field) setFromFile(path string) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	secret := Secret(content)
	if secret == "" {
		return fmt.Errorf("%s is empty", path)
	}
	return f.set(secret)
}
