package postgres

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/udgate/udgate/internal/testenv"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/storetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestStoreSuite(t *testing.T) {
	storetest.Run(t, func(t *testing.T) store.Store {
		s, err := Open(t.Context(), testenv.PostgresURL(t), Options{})
		if err != nil {
			t.Fatal(err)
		}
		return s
	})
}
