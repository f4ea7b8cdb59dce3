package postgres

import (
	"errors"
	"fmt"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/storetest"
)

func TestAddsOfNeighboursFromTwoProcessesAllGetThrough(t *testing.T) {
	const writers, each = 32, 10
	url := testenv.PostgresURL(t)
	stores := []*Store{open(t, url), open(t, url)}
	var next atomic.Int32
	var adding errgroup.Group
	for i := range writers {
		adding.Go(func() (err error) {
			for range each {
				key := fmt.Sprintf("%04d,", next.Add(1))
				err = errors.Join(err, stores[i%2].Update(t.Context(), func(w store.Writer) error {
					_, _ = w.Get(key)
					return w.Put(storetest.Entry(key, ""))
				}))
			}
			return err
		})
	}
	testenv.Must(t, adding.Wait())
	if got := len(storetest.Keys(t, stores[0])); got != writers*each {
		t.Errorf("%d entries, want %d", got, writers*each)
	}
}

func TestPanicInAnUpdateGivesItsConnectionBack(t *testing.T) {
	s := open(t, testenv.PostgresURL(t)+"&pool_max_conns=3")
	func() {
		defer func() { _ = recover() }()
		_ = s.Update(t.Context(), func(w store.Writer) error {
			_, err := w.Get("a,")
			panic(err)
		})
	}()
	testenv.Must(t, put(s, "a,"))
}
