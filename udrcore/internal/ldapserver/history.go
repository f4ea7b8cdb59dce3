package ldapserver

import (
	"strconv"
	"strings"
	"unicode"

	"go.uber.org/zap"

	"github.com/udgate/udgate/internal/activity"
)

// maxCorrelationID is how many bytes of one the history keeps.
const maxCorrelationID = 256

// printable makes a Directory String of a correlation ID. No update is refused for its
// ID, since a gateway passes on whatever a SOAP header had.
func printable(value []byte) string {
	text := strings.ToValidUTF8(string(value[:min(len(value), maxCorrelationID)]), "\ufffd")
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

// eraseHistory logs the erasure, which may have been made in part even if it fails.
func (op *operation) eraseHistory() error {
	subscriber := string(op.requestValue())
	erased, err := op.Directory.EraseHistory(op.ctx, op.caller, op.source, subscriber)
	if erased > 0 {
		op.AccessLog.Info("erase history", activity.Text("subscriber", subscriber), zap.Int("count", erased),
			zap.String("identity", op.caller.ID), zap.Stringer("client", op.raw.RemoteAddr()))
	}
	if err == nil {
		op.value = strconv.AppendInt(nil, int64(erased), 10)
	}
	return err
}
