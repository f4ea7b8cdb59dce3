// Package api holds the exported Go names and the routes to the lists in the
// folder api. The tests of cmd/udgate do so for the flags and configuration keys.
package api

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/udgate/udgate/internal/testkit/released"
	"github.com/udgate/udgate/internal/testkit/testenv"
)

const module = "github.com/udgate/udgate/"

func TestMain(m *testing.M) {
	testenv.Main(m)
}

func TestReleasedGoNamesKeepTheirSignatures(t *testing.T) {
	output, err := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Name}} {{.Export}}", module+"...").Output()
	testenv.Must(t, err)
	exportData := map[string]string{}
	var public []string
	for line := range strings.Lines(string(output)) {
		fields := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 3)
		path, name, file := fields[0], fields[1], fields[2]
		exportData[path] = file
		if strings.HasPrefix(path, module) && !strings.Contains(path, "/internal/") && name != "main" && file != "" {
			public = append(public, path)
		}
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exportData[path]) })
	var features []string
	for _, path := range public {
		pkg, err := compiled.Import(path)
		testenv.Must(t, err)
		l := listing{pkg: pkg}
		for _, name := range pkg.Scope().Names() {
			l.object(pkg.Scope().Lookup(name))
		}
		features = append(features, l.features...)
	}
	released.Hold(t, "pkg", features)
}

// A listing gathers what one package exports, a line for each fact that a
// program can depend on.
type listing struct {
	pkg      *types.Package
	features []string
}

func (l *listing) add(format string, arguments ...any) {
	l.features = append(l.features, strings.TrimPrefix(l.pkg.Path(), module)+", "+fmt.Sprintf(format, arguments...))
}

func (l *listing) object(o types.Object) {
	if !o.Exported() {
		return
	}
	switch o := o.(type) {
	case *types.Const:
		l.add("const %s %s = %s", o.Name(), l.text(o.Type()), o.Val().ExactString())
	case *types.Var:
		l.add("var %s %s", o.Name(), l.text(o.Type()))
	case *types.Func:
		l.add("func %s%s", o.Name(), l.signature(o.Type()))
	case *types.TypeName:
		l.shape(o.Name(), o.Type())
		l.methods(o.Name(), o.Type())
	}
}

func (l *listing) shape(name string, t types.Type) {
	switch u := t.Underlying().(type) {
	case *types.Struct:
		l.add("type %s struct", name)
		open := false
		for field := range u.Fields() {
			if field.Exported() {
				open = true
				l.add("type %s struct, %s %s", name, field.Name(), l.text(field.Type()))
			}
		}
		if open && types.Comparable(t) { // a program may use == on it
			l.add("type %s struct, comparable", name)
		}
	case *types.Interface:
		// One line names all the methods, since a new one breaks those who implement it.
		var methods []string
		for method := range u.Methods() {
			if !method.Exported() {
				l.add("type %s interface, implemented only here", name)
				return
			}
			methods = append(methods, method.Name())
		}
		l.add("type %s interface { %s }", name, strings.Join(methods, ", "))
	default:
		l.add("type %s %s", name, l.text(u))
	}
}

func (l *listing) methods(name string, t types.Type) {
	onValue := types.NewMethodSet(t)
	for receiver, set := range map[string]*types.MethodSet{name: onValue, "*" + name: types.NewMethodSet(types.NewPointer(t))} {
		for method := range set.Methods() {
			if o := method.Obj(); o.Exported() && (set == onValue || onValue.Lookup(o.Pkg(), o.Name()) == nil) {
				l.add("method (%s) %s%s", receiver, o.Name(), l.signature(o.Type()))
			}
		}
	}
}

func (l *listing) signature(t types.Type) string {
	return strings.TrimPrefix(l.text(t), "func")
}

// text leaves out the names of parameters, which no caller depends on.
func (l *listing) text(t types.Type) string {
	if f, ok := t.(*types.Signature); ok {
		t = types.NewSignatureType(nil, nil, nil, unnamed(f.Params()), unnamed(f.Results()), f.Variadic())
	}
	return types.TypeString(t, func(other *types.Package) string {
		if other == l.pkg {
			return ""
		}
		return strings.TrimPrefix(other.Path(), module)
	})
}

func unnamed(parameters *types.Tuple) *types.Tuple {
	var list []*types.Var
	for v := range parameters.Variables() {
		list = append(list, types.NewParam(token.NoPos, nil, "", v.Type()))
	}
	return types.NewTuple(list...)
}
