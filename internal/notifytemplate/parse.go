package notifytemplate

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"text/template"
	"text/template/parse"

	"github.com/udgate/udgate/internal/xmlwrite"
)

// XML cannot carry these bytes, so neither a template nor an escaped value has them.
const (
	valueMark = 0 // comes before each value
	stepMark  = 1 // is written by each turn of a loop
)

const escaper = "printed"

// functions are all that a template may call. None can build a text that is much
// longer than its argument, as printf could in a loop.
var functions = []string{"and", "or", "not", "eq", "ne", "lt", "le", "gt", "ge", "len", "index", "slice", "lower", "upper"}

// parseTemplate returns a template whose every action prints through the escaper.
func parseTemplate(name, text string) (*template.Template, error) {
	t, err := template.New(name).Funcs(template.FuncMap{"lower": strings.ToLower, "upper": strings.ToUpper}).Parse(text)
	if err != nil {
		return nil, err
	}
	for _, defined := range t.Templates() {
		if err := harden(defined.Tree, defined.Root); err != nil {
			return nil, err
		}
		chargeStep(defined.Root)
	}
	return t.Funcs(template.FuncMap{escaper: escape}), nil
}

// harden checks the functions below node, and adds the escaper and the steps.
func harden(tree *parse.Tree, node parse.Node) error {
	var children []parse.Node
	switch n := node.(type) {
	case *parse.IdentifierNode:
		if !slices.Contains(functions, n.Ident) {
			place, _ := tree.ErrorContext(n)
			return fmt.Errorf("%s: a template has no function %s; it has %s, and every value is escaped already", place, n.Ident, strings.Join(functions, ", "))
		}
	case *parse.ActionNode:
		err := harden(tree, n.Pipe)
		if len(n.Pipe.Decl) == 0 { // or else it prints nothing
			call := parse.NewIdentifier(escaper).SetTree(tree).SetPos(n.Pos)
			n.Pipe.Cmds = append(n.Pipe.Cmds, &parse.CommandNode{NodeType: parse.NodeCommand, Pos: n.Pos, Args: []parse.Node{call}})
		}
		return err
	case *parse.ListNode:
		if n != nil {
			children = n.Nodes
		}
	case *parse.PipeNode:
		for i := 0; n != nil && i < len(n.Cmds); i++ {
			children = append(children, n.Cmds[i].Args...)
		}
	case *parse.ChainNode:
		children = []parse.Node{n.Node}
	case *parse.TemplateNode:
		children = []parse.Node{n.Pipe}
	case *parse.IfNode:
		children = []parse.Node{n.Pipe, n.List, n.ElseList}
	case *parse.WithNode:
		children = []parse.Node{n.Pipe, n.List, n.ElseList}
	case *parse.RangeNode:
		chargeStep(n.List)
		children = []parse.Node{n.Pipe, n.List, n.ElseList}
	}
	for _, child := range children {
		if err := harden(tree, child); err != nil {
			return err
		}
	}
	return nil
}

func chargeStep(body *parse.ListNode) {
	body.Nodes = slices.Insert(body.Nodes, 0, parse.Node(&parse.TextNode{NodeType: parse.NodeText, Pos: body.Pos, Text: []byte{stepMark}}))
}

// escape returns a marked text that is safe both in an element and between either
// kind of quotes.
func escape(value any) (string, error) {
	switch reflect.ValueOf(value).Kind() {
	case reflect.String, reflect.Bool, reflect.Int, reflect.Int64:
		return string(xmlwrite.InAttr([]byte{valueMark}, fmt.Sprint(value))), nil
	}
	return "", errors.New("only a text, a whole number or a truth value can be printed: go through a list with range")
}
