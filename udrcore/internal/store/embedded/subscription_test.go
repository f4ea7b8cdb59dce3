package embedded

import (
	"errors"
	"testing"

	"github.com/udgate/udgate/udrcore/internal/store"
)

func TestASubscriptionWhoseDeletionIsRolledBackIsFoundInTheSameBatch(t *testing.T) {
	s, err := Open(t.TempDir(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	w := newWriter(s.newBatch(), newRecollection())
	defer w.batch.Close()
	for _, id := range []string{"a", "b"} {
		err = errors.Join(err, w.PutSubscription(&store.Subscription{ID: id, Topics: []string{id}}))
	}
	before := w.savepoint()
	err = errors.Join(err, w.DeleteSubscription("a"))
	deleted, deletedErr := w.SubscriptionsTo([]string{"a"})
	err = errors.Join(err, deletedErr, w.rollBack(before))
	back, backErr := w.SubscriptionsTo([]string{"a"})
	if err = errors.Join(err, backErr); err != nil || len(deleted) != 0 || len(back) != 1 {
		t.Errorf("found %d, then %d: %v", len(deleted), len(back), err)
	}
}
