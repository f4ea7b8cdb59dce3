package activity

import (
	"strings"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// Describe returns the name of a request's kind, and the DN that it is about.
func Describe(op ldapwire.Op) (name, dn string) {
	switch op := op.(type) {
	case *ldapwire.SearchRequest:
		return "search", op.BaseDN
	case *ldapwire.CompareRequest:
		return "compare", op.DN
	case *ldapwire.AddRequest:
		return "add", op.DN
	case *ldapwire.ModifyRequest:
		return "modify", op.DN
	case *ldapwire.DeleteRequest:
		return "delete", op.DN
	case *ldapwire.ModifyDNRequest:
		return "modify_dn", op.DN
	case *ldapwire.BindRequest:
		return "bind", ""
	case *ldapwire.AbandonRequest:
		return "abandon", ""
	}
	return "extended", ""
}

// IsWrite reports whether a request may change the directory.
func IsWrite(op ldapwire.Op) bool {
	switch op := op.(type) {
	case *ldapwire.SearchRequest, *ldapwire.CompareRequest, *ldapwire.BindRequest:
		return false
	case *ldapwire.ExtendedRequest:
		return op.Name != ldapext.OIDWhoAmI
	}
	return true
}

// ResultName returns a code's name, from a bounded set that is fit for a label.
func ResultName(code ldapwire.ResultCode) string {
	if name := code.String(); name[0] >= 'a' {
		return name
	}
	return "unknownCode"
}

// Level returns the level of a request's line in the access log: debug for a
// read, and info for a write or a refusal of the caller.
func Level(op ldapwire.Op, code ldapwire.ResultCode) zapcore.Level {
	if IsWrite(op) || code == ldapwire.InvalidCredentials || code == ldapwire.InsufficientAccessRights || code == ldapwire.AuthorizationDenied {
		return zapcore.InfoLevel
	}
	return zapcore.DebugLevel
}

// Fields says what a request is about: its DN, and the names of what it changes.
func Fields(op ldapwire.Op) []zap.Field {
	const mostNames = 64
	fields := make([]zap.Field, 0, 12) // with room for the caller's
	if _, dn := Describe(op); dn != "" {
		fields = append(fields, Text("dn", dn))
	}
	switch op := op.(type) {
	case *ldapwire.ModifyRequest:
		var names []string
		for _, c := range op.Changes[:min(len(op.Changes), mostNames)] {
			names = append(names, clip(c.Attribute.Type))
		}
		fields = append(fields, zap.Strings("attributes", names))
	case *ldapwire.ModifyDNRequest:
		if fields = append(fields, Text("new_rdn", op.NewRDN)); op.NewSuperior != nil {
			fields = append(fields, Text("new_superior", *op.NewSuperior))
		}
	case *ldapwire.ExtendedRequest:
		fields = append(fields, Text("oid", op.Name))
	}
	return fields
}

// Text is a field for a client's text, which may be of any length.
func Text(key, text string) zap.Field {
	return zap.String(key, clip(text))
}

func clip(text string) string {
	const most = 1024
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "..."
}
