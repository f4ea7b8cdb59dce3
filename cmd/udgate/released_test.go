package main

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/udgate/udgate/cmd/udgate/internal/settings"
	"github.com/udgate/udgate/internal/testkit/released"
)

func TestReleasedCommandsAndFlagsRemain(t *testing.T) {
	var commands, flags []string
	var visit func(cmd *cobra.Command)
	visit = func(cmd *cobra.Command) {
		commands = append(commands, cmd.CommandPath())
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			flags = append(flags, fmt.Sprintf("%s --%s %s = %q", cmd.CommandPath(), f.Name, f.Value.Type(), f.DefValue))
			if f.Shorthand != "" {
				flags = append(flags, fmt.Sprintf("%s -%s is --%s", cmd.CommandPath(), f.Shorthand, f.Name))
			}
		})
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	root := newCommand()
	// Cobra adds these only when the command runs.
	root.InitDefaultVersionFlag()
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	visit(root)
	released.Hold(t, "command", commands)
	released.Hold(t, "flag", flags)
}

func TestReleasedConfigurationKeysRemain(t *testing.T) {
	var keys []string
	var visit func(path string, t reflect.Type, tag reflect.StructTag)
	visit = func(path string, t reflect.Type, tag reflect.StructTag) {
		switch t.Kind() {
		case reflect.Slice:
			visit(path+"[]", t.Elem(), tag)
		case reflect.Map:
			visit(path+".*", t.Elem(), tag)
		case reflect.Struct:
			for field := range t.Fields() {
				if name := field.Tag.Get("yaml"); name != "-" {
					visit(strings.TrimPrefix(path+"."+name, "."), field.Type, field.Tag)
				}
			}
		default:
			keys = append(keys, strings.TrimSpace(fmt.Sprint(path, " ", t, " ", tag.Get("unit"))))
			if tag.Get("secret") == "true" {
				keys = append(keys, path+"_file string")
			}
		}
	}
	visit("", reflect.TypeFor[settings.Settings](), "")
	released.Hold(t, "key", keys)
}
