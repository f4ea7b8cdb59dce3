package dump

import (
	"bufio"
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"strings"
)

// spoolMemory is how much a spool holds before it writes to its file.
const spoolMemory = 1 << 20

// A note is one item of a spool.
type note struct {
	line, depth int
	text        string
}

// A spool is a list that overflows into a temporary file. The file has no name, and is
// encrypted under a key that only this process has, since a record may hold a SIM's key.
// The zero value is empty.
type spool struct {
	recent  []byte
	file    *os.File
	written int64
	key     cipher.Block
	encrypt cipher.Stream
	err     error
}

// add keeps the note even if it returns an error, which says that memory is growing.
func (s *spool) add(n note) error {
	for _, number := range [...]int{n.line, n.depth, len(n.text)} {
		s.recent = binary.AppendUvarint(s.recent, uint64(number))
	}
	s.recent = append(s.recent, n.text...)
	if len(s.recent) > spoolMemory && s.err == nil {
		if err := s.overflow(); err != nil {
			s.err = fmt.Errorf("writing a temporary file, whose folder TMPDIR names: %w", err)
		}
	}
	return s.err
}

func (s *spool) overflow() error {
	if s.file == nil {
		if err := s.create(); err != nil {
			return err
		}
	}
	encrypted := make([]byte, len(s.recent))
	s.encrypt.XORKeyStream(encrypted, s.recent)
	if _, err := s.file.Write(encrypted); err != nil {
		return err
	}
	s.written, s.recent = s.written+int64(len(encrypted)), s.recent[:0]
	return nil
}

func (s *spool) create() (err error) {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // it never fails
	if s.key, err = aes.NewCipher(key); err != nil {
		return err
	}
	s.encrypt = s.keyStream()
	if s.file, err = os.CreateTemp("", "udgate-"); err != nil {
		return err
	}
	_ = os.Remove(s.file.Name()) // Windows refuses, so close tries again
	return nil
}

// keyStream needs no random start, as each key encrypts one file.
func (s *spool) keyStream() cipher.Stream { return cipher.NewCTR(s.key, make([]byte, aes.BlockSize)) }

// all yields the notes in the order in which they came. An error is the last item.
func (s *spool) all() iter.Seq2[note, error] {
	return func(yield func(note, error) bool) {
		var source io.Reader = bytes.NewReader(s.recent)
		if s.written > 0 {
			source = io.MultiReader(cipher.StreamReader{S: s.keyStream(), R: io.NewSectionReader(s.file, 0, s.written)}, source)
		}
		for in := bufio.NewReader(source); ; {
			if _, err := in.Peek(1); errors.Is(err, io.EOF) {
				return
			}
			n, err := readNote(in)
			if err != nil {
				err = fmt.Errorf("reading a temporary file: %w", err)
			}
			if !yield(n, err) || err != nil {
				return
			}
		}
	}
}

func readNote(in *bufio.Reader) (_ note, err error) {
	var numbers [3]uint64
	for i := range numbers {
		if numbers[i], err = binary.ReadUvarint(in); err != nil {
			return note{}, err
		}
	}
	var text strings.Builder
	_, err = io.CopyN(&text, in, int64(numbers[2]))
	return note{line: int(numbers[0]), depth: int(numbers[1]), text: text.String()}, err
}

// close empties the spool.
func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close() // nothing in it is needed any more
		_ = os.Remove(s.file.Name())
	}
	*s = spool{}
}
