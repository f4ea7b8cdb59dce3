package load

import (
	"encoding/hex"
	"errors"

	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/simfile"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
)

// Secrets are what it takes to make use of a file's keys, in hex digits. Any may be empty.
type Secrets struct {
	TransportKey, TransportIV, OP string
}

// Use has a load decrypt and derive keys.
func (o *Options) Use(s Secrets) (err error) {
	if s.OP != "" {
		if o.op, err = subscriber.ParseOP(s.OP); err != nil {
			return err
		}
	}
	if s.TransportKey == "" && s.TransportIV == "" {
		return nil
	}
	key, keyErr := hex.DecodeString(plan.TidyHex(s.TransportKey))
	iv, ivErr := hex.DecodeString(plan.TidyHex(s.TransportIV))
	if keyErr != nil || ivErr != nil {
		return errors.New("a transport key and its initialisation vector have only hex digits, in pairs")
	}
	o.transport, err = simfile.NewTransport(key, iv)
	return err
}
