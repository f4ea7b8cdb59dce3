package index

import (
	"context"
	"errors"
	"testing"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/postgres"
)

func TestInterruptedDropInASharedStoreIsFinishedBeforeTheIndexReturns(t *testing.T) {
	shared, err := postgres.Open(t.Context(), testenv.PostgresURL(t), postgres.Options{})
	if err != nil {
		t.Fatal(err)
	}
	f, uid := fixtureIn(t, shared), map[string]string{"uid": "equality"}
	f.must(f.reconcile(f.store, uid))
	if err := f.reconcile(&rationed{f.store, 2}, nil); !errors.Is(err, context.Canceled) {
		t.Fatalf("the drop ended with %v", err)
	}
	f.wantCost("(uid=u0007)", scans)
	f.must(f.store.Update(t.Context(), func(w store.Writer) error { return w.Put(person(2400, "changed")) }))
	f.must(f.reconcile(f.store, uid))
	f.wantCost("(uid=u2400)", 0)
	f.wantCost("(uid=u*)", people-1)
}
