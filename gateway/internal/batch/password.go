package batch

import (
	"slices"
	"strings"

	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/ldapwire"
)

// withPasswordPolicy adds, to the first result of a batch, what the server said of the
// caller's password at the Bind. DSML has no response to a Bind that could carry it.
// It needs the turn.
func (b *run) withPasswordPolicy(m ldapwire.Message) ldapwire.Message {
	controls := b.job.BindControls
	b.job.BindControls = nil
	policy := ldapext.PasswordPolicyIn(controls).String()
	if policy == "" {
		return m
	}
	if ldapext.Find(m.Controls, ldapext.OIDPasswordPolicy) == nil {
		m.Controls = append(slices.Clip(m.Controls), *ldapext.Find(controls, ldapext.OIDPasswordPolicy))
	}
	// The response is the operation's own, or one that an atomic batch has made for it.
	result := resultIn(m.Op)
	result.Diagnostic = strings.TrimSpace(result.Diagnostic + " [password policy: " + policy + "]")
	return m
}

func resultIn(response ldapwire.Op) *ldapwire.Result {
	switch r := response.(type) {
	case *ldapwire.SearchResultDone:
		return &r.Result
	case *ldapwire.AddResponse:
		return &r.Result
	case *ldapwire.ModifyResponse:
		return &r.Result
	case *ldapwire.DeleteResponse:
		return &r.Result
	case *ldapwire.ModifyDNResponse:
		return &r.Result
	case *ldapwire.CompareResponse:
		return &r.Result
	case *ldapwire.ExtendedResponse:
		return &r.Result
	}
	return &response.(*ldapwire.BindResponse).Result
}
