// Package wiretrace lets the maker of a request see the LDAP messages that it
// causes, as the console's request page does.
package wiretrace

import (
	"context"

	"github.com/udgate/udgate/ldapwire"
)

type key struct{}

// With returns a context under which the pool shows each request that it sends,
// and its last response, to observe. Operations may run concurrently, and
// observe must not keep or change the message.
func With(ctx context.Context, observe func(ldapwire.Message)) context.Context {
	return context.WithValue(ctx, key{}, observe)
}

// Observer returns the function that With put in ctx, or nil.
func Observer(ctx context.Context) func(ldapwire.Message) {
	observe, _ := ctx.Value(key{}).(func(ldapwire.Message))
	return observe
}
