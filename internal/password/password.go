package password

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"runtime"
	"strings"

	"golang.org/x/crypto/argon2"
)

const (
	memoryKiB  = 19 << 10
	passes     = 2
	saltLength = 16
	sumLength  = 32

	// A hash that asks for more is a mistake that would starve the server.
	maxMemoryKiB = 1 << 20
	maxPasses    = 64

	costFormat = "m=%d,t=%d,p=%d"
)

// slots bounds the checks that run at once, so that a flood of binds leaves
// memory and half the processors to the sessions that are bound already.
var slots = make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2))

// Hash is the hash of one password.
type Hash struct {
	memoryKiB, passes uint32
	lanes             uint8
	salt, sum         []byte
}

// New hashes a password with a fresh salt.
func New(password string) Hash {
	h := Hash{memoryKiB: memoryKiB, passes: passes, lanes: 1, salt: make([]byte, saltLength)}
	_, _ = rand.Read(h.salt) // it never fails
	h.sum = h.derive(password, sumLength)
	return h
}

// Parse reads what [Hash.String] writes. Its errors do not repeat the text,
// which may be a password that was put in the wrong place.
func Parse(text string) (Hash, error) {
	errForm := errors.New("not of the form $argon2id$v=19$m=M,t=T,p=P$SALT$HASH")
	rest, isArgon := strings.CutPrefix(text, "$argon2id$v=19$")
	fields := strings.Split(rest, "$")
	if !isArgon || len(fields) != 3 {
		return Hash{}, errForm
	}
	var h Hash
	_, costErr := fmt.Sscanf(fields[0], costFormat, &h.memoryKiB, &h.passes, &h.lanes)
	salt, saltErr := base64.RawStdEncoding.DecodeString(fields[1])
	sum, sumErr := base64.RawStdEncoding.DecodeString(fields[2])
	if errors.Join(costErr, saltErr, sumErr) != nil || len(salt) < 8 || len(sum) < 16 {
		return Hash{}, errForm
	}
	if h.memoryKiB > maxMemoryKiB || h.passes < 1 || h.passes > maxPasses || h.lanes < 1 {
		return Hash{}, fmt.Errorf("its cost is out of range: m may be up to %d, t from 1 to %d, and p from 1", maxMemoryKiB, maxPasses)
	}
	h.salt, h.sum = salt, sum
	return h, nil
}

// String returns the hash as it is written in a configuration file.
func (h Hash) String() string {
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$argon2id$v=19$"+costFormat+"$%s$%s", h.memoryKiB, h.passes, h.lanes, encode(h.salt), encode(h.sum))
}

// Matches reports whether h is the hash of password. It waits for its turn, and
// fails only if ctx ends first.
func (h Hash) Matches(ctx context.Context, password string) (bool, error) {
	select {
	case slots <- struct{}{}:
		defer func() { <-slots }()
	case <-ctx.Done():
		return false, ctx.Err()
	}
	return subtle.ConstantTimeCompare(h.derive(password, len(h.sum)), h.sum) == 1, nil
}

func (h Hash) derive(password string, length int) []byte {
	return argon2.IDKey([]byte(password), h.salt, h.passes, h.memoryKiB, h.lanes, uint32(length))
}
