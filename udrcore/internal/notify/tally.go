package notify

import (
	"time"

	"go.uber.org/zap"
)

// A tally gathers withheld notifications for the log. A front end that may not read
// a busy attribute has thousands withheld a second, so they share a line.
type tally struct {
	count  int
	ids    []int64 // the first few
	logged time.Time
}

func (t *tally) add(ids []int64) {
	const mostNamed = 32
	t.count, t.ids = t.count+len(ids), append(t.ids, ids[:min(len(ids), mostNamed-len(t.ids))]...)
}

func (t *tally) isDue() bool { return t.count > 0 && time.Since(t.logged) >= time.Second }

func (t *tally) flush(log *zap.Logger) {
	if t.count > 0 {
		log.Info("notifications are withheld and removed, since they change nothing that a front end there may be told", zap.Int("count", t.count), zap.Int64s("msg_ids", t.ids))
		*t = tally{logged: time.Now()}
	}
}
