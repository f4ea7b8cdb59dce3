package pool

import (
	"encoding/json"
	"strconv"
)

// An Identity is the credentials of a simple Bind, sent as they are. With both
// empty it is anonymous. Many servers also take a name with an empty password
// as anonymous (RFC 4513 §5.1.2), so refuse that first unless you mean it.
//
// Printed or marshaled as JSON, an Identity shows its name alone.
type Identity struct {
	Name, Password string
}

// String returns the name, or "anonymous".
func (id Identity) String() string {
	if id.Name == "" {
		return "anonymous"
	}
	return id.Name
}

// GoString keeps the password out of %#v.
func (id Identity) GoString() string {
	return "pool.Identity{Name:" + strconv.Quote(id.Name) + "}"
}

// MarshalJSON keeps the password out of structured logs.
func (id Identity) MarshalJSON() ([]byte, error) {
	return json.Marshal(id.String())
}
