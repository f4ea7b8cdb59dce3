package ldapext

import (
	"fmt"

	"github.com/udgate/udgate/internal/ber"
)

// encodeSequence returns a value that is one SEQUENCE.
func encodeSequence(fields func(e *ber.Encoder)) []byte {
	var e ber.Encoder
	mark := e.Open(ber.Sequence)
	fields(&e)
	e.Close(mark)
	return e.Buf
}

// decodeSequence reads a value that is one SEQUENCE. what names it in an error.
func decodeSequence(what string, value []byte, fields func(d *ber.Decoder)) error {
	var err error
	outer := ber.NewDecoder(string(value), &err)
	d := outer.Open(ber.Sequence)
	fields(&d)
	d.SkipRest()
	outer.End()
	if err != nil {
		return fmt.Errorf("the value of the %s is malformed: %w", what, err)
	}
	return nil
}
