// Package config fills a struct from a YAML file and from the environment, and
// is strict about both.
//
// The struct's `yaml` tags name the keys. A field tagged `unit:"bytes"` takes
// sizes such as 32MiB. One tagged `secret:"true"` is never quoted or printed,
// and can come from a file, under its key with "_file" appended.
package config
