package outcome

import "github.com/udgate/udgate/ldapwire"

// An Outcome is the server's last message for an operation, or why there is none.
type Outcome struct {
	Message ldapwire.Message
	Failure *Failure
}

// Of takes what the pool returned. write says whether the operation could change
// the directory.
func Of(message ldapwire.Message, err error, write bool) Outcome {
	if err != nil {
		return Outcome{Failure: Explain(err, write)}
	}
	return Outcome{Message: message}
}

// Result returns the server's. There must be no Failure.
func (o Outcome) Result() ldapwire.Result {
	return o.Message.Op.(ldapwire.Response).Outcome()
}

// Status returns the HTTP status that stands for the outcome.
func (o Outcome) Status() int {
	if o.Failure != nil {
		return o.Failure.Status
	}
	return statusOf(o.Result().Code)
}

// Succeeded reports whether the server answered with success. A referral or a
// comparison that is false has status 200 too, and is no success.
func (o Outcome) Succeeded() bool {
	return o.Failure == nil && o.Result().Code == ldapwire.Success
}
