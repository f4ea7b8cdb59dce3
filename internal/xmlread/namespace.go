package xmlread

import "strings"

const (
	xmlNamespace   = "http://www.w3.org/XML/1998/namespace"
	xmlnsNamespace = "http://www.w3.org/2000/xmlns/"

	// maxBindings bounds the declarations in scope, which every name searches.
	maxBindings = 256
	// maxNamespace bounds a namespace's name, which is written once and compared
	// at each use of its prefix.
	maxNamespace = 512
)

// A Name is a namespace and a local name.
type Name struct {
	Space, Local string
}

// A Binding is a namespace declaration. An empty prefix is the default namespace.
type Binding struct {
	Prefix, Space string
}

// Resolve returns the name that a QName in a value stands for, in the scope of
// the element that was entered last. It fails if the prefix is not declared.
func (r *Reader) Resolve(qname string) (Name, bool) {
	prefix, local, ok := splitName(qname)
	if !ok {
		return Name{}, false
	}
	space, ok := r.lookup(prefix)
	return Name{space, local}, ok
}

func (r *Reader) lookup(prefix string) (space string, ok bool) {
	for i := len(r.bindings) - 1; i >= 0; i-- {
		if r.bindings[i].Prefix == prefix {
			return r.bindings[i].Space, true
		}
	}
	if prefix == "xml" {
		return xmlNamespace, true
	}
	return "", prefix == ""
}

// splitName cuts a QName at its colon.
func splitName(qname string) (prefix, local string, ok bool) {
	colon := strings.IndexByte(qname, ':')
	if colon < 0 {
		return "", qname, qname != ""
	}
	prefix, local = qname[:colon], qname[colon+1:]
	return prefix, local, prefix != "" && startsName(local) && strings.IndexByte(local, ':') < 0
}

func isDeclaration(attribute string) bool {
	return attribute == "xmlns" || strings.HasPrefix(attribute, "xmlns:")
}

// bind puts a start tag's declarations in scope, and fills r.next from it.
func (r *Reader) bind(tag token) {
	_, local, _ := splitName(tag.value)
	r.next = Element{Name: Name{Local: local}, qname: tag.value, offset: tag.offset, scope: len(r.bindings)}
	for _, a := range tag.attrs {
		if isDeclaration(a.name) {
			r.declare(a)
		}
	}
	r.next.Name = r.resolveName(tag.value)

	r.attrs = r.attrs[:0]
	for _, a := range tag.attrs {
		if isDeclaration(a.name) {
			continue
		}
		name := Name{Local: a.name} // the default namespace is not an attribute's
		if strings.IndexByte(a.name, ':') >= 0 {
			name = r.resolveName(a.name)
		}
		for _, earlier := range r.attrs {
			if earlier.Name == name {
				r.syntaxError(r.next, "the attribute %s appears twice", Clip(a.name))
			}
		}
		r.attrs = append(r.attrs, Attr{name, a.value})
	}
	r.next.Attrs = r.attrs
}

// declare follows Namespaces in XML 1.0 §3.
func (r *Reader) declare(a rawAttr) {
	_, prefix, prefixed := strings.Cut(a.name, ":")
	_, _, wellFormed := splitName(a.name)
	reserved := prefix == "xmlns" || a.value == xmlnsNamespace || (prefix == "xml") != (a.value == xmlNamespace)
	if !wellFormed || reserved || prefixed && a.value == "" {
		r.syntaxError(r.next, "the declaration %s is not allowed", Clip(a.name))
	}
	for _, earlier := range r.bindings[r.next.scope:] {
		if earlier.Prefix == prefix {
			r.syntaxError(r.next, "the attribute %s appears twice", Clip(a.name))
		}
	}
	if len(a.value) > maxNamespace {
		r.syntaxError(r.next, "the namespace in %s is longer than %d bytes", Clip(a.name), maxNamespace)
	}
	if len(r.bindings) == maxBindings {
		r.syntaxError(r.next, "more than %d namespace declarations are in scope", maxBindings)
		return
	}
	r.bindings = append(r.bindings, Binding{prefix, a.value})
}

func (r *Reader) resolveName(qname string) Name {
	name, ok := r.Resolve(qname)
	if !ok {
		r.syntaxError(r.next, "the name %s has no declared namespace prefix, or is malformed", Clip(qname))
	}
	return name
}
