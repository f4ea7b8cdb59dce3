package embedded

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"

	"github.com/udgate/udgate/udrcore/internal/store"
)

// formatVersion is the version of the keys and values that this package writes.
// Each version has the layout of the one before it, and further keys that an older
// udgate would not keep up.
const formatVersion = 3

const (
	defaultCacheSize = 256 << 20
	minMemTableSize  = 256 << 10
	maxMemTableSize  = 16 << 20
	bloomBitsPerKey  = 10
)

// Options tune a store. The zero value works.
type Options struct {
	// CacheSize is the memory for blocks read from disk, in bytes.
	CacheSize int64
	// ReadOnly opens a store that exists, changes none of its files, and fails
	// every update.
	ReadOnly bool
	// KeepFormat makes a store of an older format [store.ErrOutdated].
	KeepFormat bool
	// Loading suits a process that only adds many entries, and then closes the store.
	Loading bool
	// FS stands in for the operating system's files, for tests of faults.
	FS     vfs.FS
	Logger *zap.Logger
}

// Store implements [store.Store].
type Store struct {
	db   *pebble.DB
	lock *pebble.Lock
	log  *zap.Logger

	faults *faults
	// loading is [Options.Loading]. filter is set if the store was nearly empty then.
	loading bool
	filter  keyFilter

	queue   chan *update
	stopped chan struct{}         // closed when the committer has returned
	failure atomic.Pointer[error] // the failed write that ended all writing

	watchers watchers
	leases   leases
	trimming sync.Mutex

	mu      sync.Mutex
	closed  bool
	current *snapshot
	calls   sync.WaitGroup // running views and updates
}

// Open opens the store in dir. Unless it is to be read only, it creates one if
// there is none.
func Open(dir string, opts Options) (*Store, error) {
	files := cmp.Or(opts.FS, vfs.Default)
	log := cmp.Or(opts.Logger, zap.NewNop())
	lock, err := lockFolder(files, dir, opts.ReadOnly)
	if err != nil {
		return nil, err
	}
	faults, cacheSize := newFaults(log), cmp.Or(opts.CacheSize, defaultCacheSize)
	config := &pebble.Options{
		FS:            watchedFS{files, faults},
		Lock:          lock,
		Logger:        faults,
		EventListener: faults.events(),
		CacheSize:     cacheSize,
		// Pebble takes its memory tables out of the cache, so a small one gets small ones.
		MemTableSize: uint64(min(max(cacheSize/4, minMemTableSize), maxMemTableSize)),
		// Named, so that a newer Pebble does not upgrade the files by itself.
		FormatMajorVersion: pebble.FormatColumnarBlocks,
	}
	config.Levels[0].FilterPolicy = bloom.FilterPolicy(bloomBitsPerKey) // the other levels inherit it
	filling := opts.Loading && isNearlyEmpty(files, dir)
	if filling {
		tuneForFilling(config)
	}
	if config.ReadOnly = opts.ReadOnly; opts.ReadOnly {
		// Pebble would end the process. The read fails too, which says more.
		config.EventListener.DataCorruption = func(pebble.DataCorruptionInfo) {}
	}
	faults.opening.Store(!opts.ReadOnly)
	db, err := pebble.Open(dir, config)
	faults.opening.Store(false)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open the store in %s: %w", dir, err), lock.Close())
	}
	s := &Store{db: db, lock: lock, log: log, faults: faults, loading: opts.Loading, queue: make(chan *update, maxGroupUpdates), stopped: make(chan struct{})}
	if err = checkFormat(db, opts); err == nil && filling {
		s.filter, err = newKeyFilter(db, cacheSize/8)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("the store in %s: %w", dir, err), db.Close(), lock.Close())
	}
	s.leases.held = map[tenure]lease{}
	s.publish()
	go s.commitLoop()
	return s, nil
}

func lockFolder(files vfs.FS, dir string, mustExist bool) (*pebble.Lock, error) {
	if mustExist {
		if found, err := pebble.Peek(dir, files); errors.Is(err, fs.ErrNotExist) || err == nil && !found.Exists {
			return nil, fmt.Errorf("there is no store in %s: give the server's own --data or --store", dir)
		}
	} else if err := makeFolder(files, dir); err != nil {
		return nil, fmt.Errorf("create the store's folder: %w", err)
	}
	lock, err := pebble.LockDirectory(dir, files)
	if _, cannotOpen := errors.AsType[*fs.PathError](err); cannotOpen {
		return nil, fmt.Errorf("lock the store's folder: %w", err)
	}
	if err != nil {
		return nil, fmt.Errorf("the store in %s is locked by another udgate: stop that one, or use another data folder (%w)", dir, err)
	}
	return lock, nil
}

// makeFolder creates dir and any missing parents, and syncs the parent of each,
// without which a power cut could take a folder away with all that it holds.
func makeFolder(files vfs.FS, dir string) error {
	if above := files.PathDir(dir); above != dir {
		_, err := files.Stat(above)
		if errors.Is(err, fs.ErrNotExist) {
			err = makeFolder(files, above)
		}
		if err != nil {
			return err
		}
	}
	if err := files.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	parent, err := files.OpenDir(files.PathDir(dir))
	if err != nil {
		return err
	}
	return errors.Join(parent.Sync(), parent.Close())
}

// checkFormat refuses a store from the future, and brings any other up to date.
func checkFormat(db *pebble.DB, opts Options) error {
	recorded, err := get(db, []byte{spaceVersion})
	if err != nil {
		return err
	}
	version, err := strconv.Atoi(cmp.Or(recorded, "0"))
	switch {
	case err != nil || version > formatVersion:
		return fmt.Errorf("its format version is %q and this udgate reads up to %d: run a newer udgate", recorded, formatVersion)
	case version == formatVersion || opts.ReadOnly:
		return nil
	case version > 0 && opts.KeepFormat:
		return store.ErrOutdated
	}
	return db.Set([]byte{spaceVersion}, []byte(strconv.Itoa(formatVersion)), pebble.Sync)
}

// Close implements [store.Store].
func (s *Store) Close() error {
	s.mu.Lock()
	again := s.closed
	s.closed = true
	s.mu.Unlock()
	if again {
		return nil
	}
	s.calls.Wait()
	close(s.queue)
	<-s.stopped
	if s.current.release(); s.filter.inUse() {
		s.mergeTables()
	}
	return errors.Join(s.db.Close(), s.lock.Close())
}
