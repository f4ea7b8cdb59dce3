package schema

import (
	"fmt"

	"github.com/udgate/udgate/ldapwire"
)

// Error says why a name, a value or an entry is against the schema.
type Error struct {
	Code    ldapwire.ResultCode // what slapd answers in the same case
	Message string              // names attributes and classes, never a value
}

func (e *Error) Error() string { return e.Message }

func refuse(code ldapwire.ResultCode, format string, args ...any) error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}
