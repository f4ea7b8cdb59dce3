package dsml

import (
	"strconv"

	"github.com/udgate/udgate/internal/xmlwrite"
	"github.com/udgate/udgate/ldapwire"
)

// IsFailure reports whether a result code stops a batch whose onError is "exit".
func IsFailure(code ldapwire.ResultCode) bool {
	switch code {
	case ldapwire.Success, ldapwire.CompareFalse, ldapwire.CompareTrue, ldapwire.Referral:
		return false
	}
	return true
}

// appendResultContent writes an LDAPResult, from inside its start tag to its
// last child. The result code must get through whatever else the server sent,
// so a part that DSML cannot carry is named in the message instead.
func (r *Response) appendResultContent(dst []byte, op ldapwire.Response, controls []ldapwire.Control) []byte {
	w, result := writer(r.Flush), op.Outcome()
	extended, _ := op.(*ldapwire.ExtendedResponse)
	controls = r.carriedControls(controls)
	result.Diagnostic = r.omitted.message(result.Diagnostic, extended)

	if result.MatchedDN != "" {
		dst = w.attr(dst, "matchedDN", result.MatchedDN)
	}
	dst = appendResultCode(w.appendControls(dst, controls), result.Code)
	if result.Diagnostic != "" {
		dst = w.element(dst, "errorMessage", result.Diagnostic)
	}
	dst = w.appendURIs(dst, "referral", result.Referrals)
	if extended == nil {
		return dst
	}
	if isNumericOID(extended.Name) {
		dst = xmlwrite.Element(dst, "responseName", extended.Name)
	}
	return w.appendBinary(dst, "response", extended.Value)
}

func appendResultCode(dst []byte, code ldapwire.ResultCode) []byte {
	dst = append(strconv.AppendInt(append(dst, `<resultCode code="`...), int64(code), 10), '"')
	if name := describe(code); name != "" {
		dst = xmlwrite.Attr(dst, "descr", name)
	}
	return append(dst, "/>"...)
}

// describe returns the schema's name for a code, or "" if it has none. The
// schema follows RFC 2251, so it stops at 80, and spells two names its own way.
func describe(code ldapwire.ResultCode) string {
	switch code {
	case ldapwire.StrongerAuthRequired:
		return "strongAuthRequired"
	case ldapwire.AffectsMultipleDSAs:
		return "affectMultipleDSAs"
	}
	if name := code.String(); code <= ldapwire.Other && isLetter(name[0]) {
		return name
	}
	return ""
}
