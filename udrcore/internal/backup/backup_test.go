package backup_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/internal/testkit/testenv"
	"github.com/udgate/udgate/ldapwire"
	"github.com/udgate/udgate/udrcore"
	"github.com/udgate/udgate/udrcore/internal/backup"
	"github.com/udgate/udgate/udrcore/internal/store"
	"github.com/udgate/udgate/udrcore/internal/store/embedded"
)

// populate gives a store all that a core writes, and some awkward bytes.
func populate(t *testing.T, config udrcore.Config) (file []byte) {
	core, err := udrcore.Open(t.Context(), config)
	testenv.Must(t, err)
	testenv.Must(t, core.Shutdown(t.Context()))
	s, err := embedded.Open(filepath.Join(config.Data, "store"), embedded.Options{})
	testenv.Must(t, err)
	when := time.UnixMicro(1_700_000_000_123_456)
	testenv.Must(t, s.Update(t.Context(), func(w store.Writer) error {
		e := &store.Entry{Key: "dc=udr,cn=\xff,", Parent: "dc=udr,", Subscriber: "x", DN: "cn=名,dc=udr",
			Attributes: []ldapwire.Attribute{{Type: "jpegPhoto", Values: []string{"\x00\xff", ""}}}}
		return errors.Join(
			w.Put(e), w.Index(e, []store.Term{{Index: "alias-to", Value: "\x00\x01"}, {Index: "alias-in"}}, nil),
			w.PutSubscription(&store.Subscription{ID: "for ever", Topics: []string{"\x00", "b"}, Record: []byte{0}}),
			w.PutSubscription(&store.Subscription{ID: "expiring", Topics: []string{"b"}, Expires: when, Record: []byte{1}}),
			w.ReserveNotificationIDs(99),
			w.Enqueue(&store.Notification{Destination: "fe:a", ID: 9, Subscriber: "\xff", Queued: when, Record: []byte{2}}),
			w.Enqueue(&store.Notification{Destination: "fe:a", ID: 3, Queued: when, Parked: "refused", Record: []byte{3}}),
			w.Enqueue(&store.Notification{Destination: "fe:b", ID: 5, Queued: when, Record: []byte{4}}),
		)
	}))
	testenv.Must(t, s.Close())
	return backUp(t, config)
}

func backUp(t *testing.T, config udrcore.Config) []byte {
	var file bytes.Buffer
	_, err := udrcore.Backup(t.Context(), config, &file)
	testenv.Must(t, err)
	return file.Bytes()
}

// keys reads beneath the store's interface, so it sees what a backup has forgotten.
func keys(t *testing.T, config udrcore.Config) map[string]string {
	db, err := pebble.Open(filepath.Join(config.Data, "store"), &pebble.Options{ReadOnly: true})
	testenv.Must(t, err)
	defer db.Close()
	it, err := db.NewIter(nil)
	testenv.Must(t, err)
	defer it.Close()
	all := map[string]string{}
	for it.First(); it.Valid(); it.Next() {
		all[string(it.Key())] = string(it.Value())
	}
	return all
}

func TestEveryKeySurvivesTheWayThroughPostgreSQL(t *testing.T) {
	first, shared, last := udrcore.Config{Data: t.TempDir(), Demo: true}, udrcore.Config{Store: testenv.PostgresURL(t)}, udrcore.Config{Data: t.TempDir()}
	counts, err := udrcore.Restore(t.Context(), shared, bytes.NewReader(populate(t, first)))
	testenv.Must(t, err)
	if counts.Subscriptions != 2 || counts.Notifications != 3 {
		t.Errorf("restored %+v", counts)
	}
	_, err = udrcore.Restore(t.Context(), last, bytes.NewReader(backUp(t, shared)))
	testenv.Must(t, err)
	if diff := cmp.Diff(keys(t, first), keys(t, last)); diff != "" {
		t.Errorf("-before +after:\n%s", diff)
	}
}

func check(t *testing.T, file []byte) error {
	r, err := backup.NewReader(bytes.NewReader(file))
	if err != nil {
		return err
	}
	return r.Check(t.Context())
}

func zipped(content []byte) []byte {
	var file bytes.Buffer
	zip, _ := gzip.NewWriterLevel(&file, gzip.NoCompression)
	_, _ = zip.Write(content)
	_ = zip.Close()
	return file.Bytes()
}

func unzipped(t *testing.T, file []byte) []byte {
	zip, err := gzip.NewReader(bytes.NewReader(file))
	testenv.Must(t, err)
	content, err := io.ReadAll(zip)
	testenv.Must(t, err)
	return content
}

func TestEveryCutAndEveryChangedByteIsRefused(t *testing.T) {
	file := populate(t, udrcore.Config{Data: t.TempDir()})
	content := unzipped(t, file)
	testenv.Must(t, errors.Join(check(t, file), check(t, zipped(content))))
	bad := map[string][]byte{"twice": bytes.Repeat(file, 2), "a byte more": append(bytes.Clone(file), 0)}
	for i := range file {
		bad[fmt.Sprint("cut at ", i)] = file[:i]
	}
	for i := range content { // under a sound gzip, so that only the backup's own checks are left
		changed := bytes.Clone(content)
		changed[i] ^= 1 << (i % 8)
		bad[fmt.Sprint("content cut at ", i)], bad[fmt.Sprint("content changed at ", i)] = zipped(content[:i]), zipped(changed)
	}
	for name, file := range bad {
		if check(t, file) == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestANewerFormatIsRefused(t *testing.T) {
	if err := check(t, zipped([]byte("udgate backup 4\n"))); err == nil || !strings.Contains(err.Error(), "run a newer udgate") {
		t.Errorf("got %v", err)
	}
}
