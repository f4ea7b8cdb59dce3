package schema

import (
	_ "embed" // for the built-in definitions
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

var (
	//go:embed builtin/system.schema
	systemSchema string
	//go:embed builtin/history.schema
	historySchema string
	//go:embed builtin/user.schema
	userSchema string
)

// systemFile holds what the directory's own logic relies on.
const systemFile = "builtin/system.schema"

// Builtin returns the schema without any definitions of an operator.
var Builtin = sync.OnceValue(func() *Schema {
	s, err := Load()
	if err != nil {
		panic(err) // the embedded files are wrong
	}
	return s
})

// ReadFiles reads schema files for [Load]. A folder stands for its *.schema and *.ldif
// files, in the order of their names.
func ReadFiles(paths ...string) (sources []Source, _ error) {
	for _, path := range paths {
		files, err := filesAt(path)
		if err != nil {
			return nil, fmt.Errorf("reading the schema: %w", err)
		}
		for _, file := range files {
			text, err := os.ReadFile(file)
			if err != nil {
				return nil, fmt.Errorf("reading the schema: %w", err)
			}
			sources = append(sources, Source{Name: file, Text: string(text)})
		}
	}
	return sources, nil
}

func filesAt(path string) (files []string, err error) {
	if info, _ := os.Stat(path); info == nil || !info.IsDir() { // reading the file gives the error
		return []string{path}, nil
	}
	listing, err := os.ReadDir(path)
	for _, file := range listing {
		if extension := strings.ToLower(filepath.Ext(file.Name())); extension == ".schema" || extension == ".ldif" {
			files = append(files, filepath.Join(path, file.Name()))
		}
	}
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("the folder %s has no .schema or .ldif file", path)
	}
	return files, err
}

// Load returns the built-in schema extended by sources. A definition may refer
// to one that comes later; an OID macro must be defined before it is used.
// An error starts with "file:line: ".
func Load(sources ...Source) (*Schema, error) {
	l, err := newLoader()
	if err != nil {
		return nil, err
	}
	if err := l.read(false, sources...); err != nil {
		return nil, err
	}
	l.translate()
	return link(l.attributes.all, l.classes.all)
}

// loader collects definitions, and keeps their names and OIDs distinct.
type loader struct {
	attributes, classes catalog[definition]
	macros              map[string]string // OIDs by name in lower case
	// syntaxes has a stand-in for each OID that a file declares.
	syntaxes map[string]*Syntax
	// rules has the OIDs and names, in lower case, that a file declares.
	rules map[string]bool
}

// newLoader returns one that has the built-in definitions.
func newLoader() (*loader, error) {
	l := &loader{macros: map[string]string{}, syntaxes: map[string]*Syntax{}, rules: map[string]bool{}}
	err := l.read(true, Source{systemFile, systemSchema}, Source{"builtin/user.schema", userSchema}, Source{"builtin/history.schema", historySchema})
	clear(l.macros)
	return l, err
}

func (l *loader) read(builtin bool, sources ...Source) error {
	for _, src := range sources {
		directives, err := src.directives()
		if err != nil {
			return err
		}
		for _, directive := range directives {
			d, err := l.parse(directive)
			if err != nil {
				return fmt.Errorf("%s: %w", directive.at, err)
			}
			if d == nil {
				continue
			}
			d.at, d.dialect, d.builtin = directive.at, directive.dialect, builtin
			if err := l.add(d); err != nil {
				return err
			}
		}
	}
	return nil
}

// parse returns the definition in a directive, or nil if it has none.
func (l *loader) parse(d directive) (*definition, error) {
	if strings.HasPrefix(d.keyword, "attribute") { // as in slapd, whose own dsee.schema misspells the rest
		return attributeGrammar.parse(d.text)
	}
	switch d.keyword {
	case "objectclass", "objectclasses":
		return classGrammar.parse(d.text)
	case "objectidentifier":
		return nil, l.defineMacro(strings.Fields(d.text))
	case "include":
		return nil, errors.New("include is not supported; give each file its own --schema")
	case "ldapsyntax":
		return nil, l.declareSyntax(d.text)
	case "matchingrule":
		l.declareRule(d.text)
		return nil, nil
	case "ditcontentrule":
		return nil, fmt.Errorf("%s is not supported; remove it", d.keyword)
	}
	return nil, fmt.Errorf("expected attributetype, objectclass or objectidentifier, found %.40q", d.keyword)
}

func (l *loader) defineMacro(words []string) error {
	if len(words) != 2 {
		return errors.New("objectidentifier takes a name and an OID")
	}
	oid, ok := l.expand(words[1])
	if !ok {
		return fmt.Errorf("objectidentifier %s: %q %s", words[0], words[1], notAnOID)
	}
	name := strings.ToLower(words[0])
	if old, ok := l.macros[name]; ok && old != oid {
		return fmt.Errorf("objectidentifier %s is already defined as %s", words[0], old)
	}
	l.macros[name] = oid
	return nil
}

const notAnOID = "is neither a numeric OID nor an objectidentifier defined above"

// expand resolves "macro" and "macro:1.2" to a numeric OID.
func (l *loader) expand(oid string) (string, bool) {
	name, suffix, hasSuffix := strings.Cut(oid, ":")
	if prefix, ok := l.macros[strings.ToLower(name)]; ok {
		if oid = prefix; hasSuffix {
			oid += "." + suffix
		}
	}
	return oid, isNumericOID(oid)
}

// expandOIDs resolves the macros in a definition's own OID and in its SYNTAX.
func (l *loader) expandOIDs(d *definition) error {
	oid, ok := l.expand(d.oid)
	// 389 and OpenDJ take a word for an OID, and by custom it ends in "-oid".
	isWord := isName(strings.NewReplacer("_", "-", ".", "-").Replace(oid))
	if !ok && (!isWord || !d.dialect.netscape && !strings.HasSuffix(strings.ToLower(oid), "-oid")) {
		return d.errorf("%q %s", d.oid, notAnOID)
	}
	d.oid = oid
	if !d.has("SYNTAX") {
		return nil
	}
	name, bound, hasBound := strings.Cut(d.term("SYNTAX"), "{")
	syntax, ok := l.expand(name)
	if !ok {
		return d.errorf("SYNTAX %q %s", name, notAnOID)
	}
	if hasBound {
		if length, closed := strings.CutSuffix(bound, "}"); !closed || !isNumber(length) {
			return d.errorf("the length after SYNTAX must be written as in {64}")
		}
		syntax += "{" + bound
	}
	d.terms["SYNTAX"] = []string{syntax}
	return nil
}

func (l *loader) add(d *definition) error {
	if err := l.expandOIDs(d); err != nil {
		return err
	}
	own, other := &l.attributes, &l.classes
	if d.grammar == classGrammar {
		own, other = other, own
	}
	if clash := other.find(d.oid); clash != nil {
		return d.errorf("its OID belongs to %s", clash.origin())
	}
	old, sharesName := own.find(d.oid), false
	for _, name := range d.terms["NAME"] {
		if !isName(name) {
			return d.errorf("the name %q must be a letter followed by letters, digits and hyphens", name)
		}
		if clash := own.find(name); clash != nil && clash != old {
			if clash.at.file == systemFile && d.dialect.isForeign() {
				return nil // such as 389's entrydn, which has an OID of its own
			}
			return d.errorf("the name %s belongs to %s, whose OID is %s", name, clash.origin(), clash.oid)
		} else if clash != nil {
			sharesName = true
		}
	}
	switch {
	case old == nil:
		own.add(d, d.oid, d.terms["NAME"]...)
	case old.builtin && sharesName:
		old.redefine(d, own)
	case sharesName && (old.dialect.isForeign() || d.dialect.isForeign()):
		*old = *d
		for _, name := range d.terms["NAME"] {
			own.name(old, name)
		}
	case old.String() != d.String(): // the same file given twice is harmless
		return d.errorf("its OID belongs to %s", old.origin())
	}
	return nil
}

// redefine takes in an operator's copy of the built-in definition d, such as
// the one in core.schema. The copy may add names, and may change what a class
// holds. An attribute type keeps its rules, because stored keys depend on them.
func (d *definition) redefine(operators *definition, in *catalog[definition]) {
	names := d.terms["NAME"]
	for _, name := range operators.terms["NAME"] {
		if in.find(name) == nil {
			names = append(names, name)
			in.name(d, name)
		}
	}
	if d.grammar == classGrammar && d.at.file != systemFile {
		d.terms, d.at, d.dialect = operators.terms, operators.at, operators.dialect
	}
	d.terms["NAME"], d.redefined = names, true
}

func (d *definition) origin() string {
	if d.builtin {
		return fmt.Sprintf("the built-in %s %s", d.grammar.noun, d.name())
	}
	return fmt.Sprintf("the %s %s at %s", d.grammar.noun, d.name(), d.at)
}
