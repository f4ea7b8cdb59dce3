package backup

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/compress/gzip"
)

const (
	signature = "udgate backup "
	// Each version has the records of the one before it, and further ones that an older
	// udgate would not keep up.
	formatVersion = 3
	bufferSize    = 64 << 10
)

// The kinds of record, in the order in which they come.
const (
	kindMeta         = 'm'
	kindEntry        = 'e'
	kindPosting      = 'i'
	kindSubscription = 's'
	kindLastID       = 'c'
	kindNotification = 'n'
	kindHorizon      = 'H'
	kindChange       = 'h'
	kindEnd          = 'z' // the SHA-256 of all before it
)

var errNotBackup = errors.New("this is not a udgate backup; for LDIF, use `udgate import`")

func damaged(cause error) error {
	if errors.Is(cause, io.EOF) || errors.Is(cause, io.ErrUnexpectedEOF) {
		return errors.New("the backup is cut off before its end: use another copy")
	}
	return fmt.Errorf("the backup is damaged or unreadable (%w): use another copy", cause)
}

// appendHead starts a record: its kind, and the length of its body.
func appendHead(b []byte, kind byte, length int) []byte {
	return binary.AppendUvarint(append(b, kind), uint64(length))
}

type encoder struct {
	out  *bufio.Writer
	zip  *gzip.Writer
	sum  hash.Hash
	body fields // kept for its memory
}

func newEncoder(w io.Writer) (*encoder, error) {
	e := &encoder{out: bufio.NewWriterSize(w, bufferSize), sum: sha256.New()}
	e.zip, _ = gzip.NewWriterLevel(e.out, gzip.BestSpeed) // the level is valid
	return e, e.write(fmt.Appendf(nil, "%s%d\n", signature, formatVersion))
}

func (e *encoder) write(b []byte) error {
	e.sum.Write(b)
	_, err := e.zip.Write(b)
	return err
}

// record writes a body that was begun with e.body.
func (e *encoder) record(kind byte, body fields) error {
	e.body = body[:0]
	return errors.Join(e.write(appendHead(nil, kind, len(body))), e.write(body))
}

func (e *encoder) end() error {
	if err := e.record(kindEnd, e.sum.Sum(nil)); err != nil {
		return err
	}
	if err := e.zip.Close(); err != nil {
		return err
	}
	return e.out.Flush()
}

type decoder struct {
	in    *bufio.Reader
	sum   hash.Hash
	head  []byte
	large bytes.Buffer
}

func newDecoder(r io.Reader) (*decoder, error) {
	zip, err := gzip.NewReader(r)
	if errors.Is(err, gzip.ErrHeader) {
		return nil, errNotBackup
	}
	if err != nil {
		return nil, damaged(err)
	}
	d := &decoder{in: bufio.NewReaderSize(zip, bufferSize), sum: sha256.New()}
	line, err := d.in.ReadSlice('\n')
	if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
		return nil, damaged(err)
	}
	d.sum.Write(line)
	number, ok := strings.CutPrefix(strings.TrimSuffix(string(line), "\n"), signature)
	version, err := strconv.Atoi(number)
	switch {
	case !ok || err != nil || version < 1:
		return nil, errNotBackup
	case version > formatVersion:
		return nil, fmt.Errorf("the backup's format version is %d and this udgate reads up to %d: run a newer udgate", version, formatVersion)
	}
	return d, nil
}

// next returns a record. It returns that of kindEnd only if the whole is sound.
func (d *decoder) next() (kind byte, body *parser, err error) {
	if kind, err = d.in.ReadByte(); err != nil {
		return 0, nil, damaged(err)
	}
	length, err := binary.ReadUvarint(d.in)
	if err != nil {
		return 0, nil, damaged(err)
	}
	if length > maxRecordSize {
		return 0, nil, damaged(fmt.Errorf("a record of %d bytes", length))
	}
	text, err := d.read(int(length))
	if err != nil {
		return 0, nil, damaged(err)
	}
	if kind == kindEnd {
		return kind, nil, d.checkEnd(text)
	}
	d.head = appendHead(d.head[:0], kind, len(text))
	d.sum.Write(d.head)
	d.sum.Write(text)
	return kind, &parser{rest: string(text)}, nil
}

// read returns bytes that are valid until the next read.
func (d *decoder) read(length int) ([]byte, error) {
	if text, err := d.in.Peek(length); err == nil {
		_, err = d.in.Discard(length)
		return text, err
	} else if !errors.Is(err, bufio.ErrBufferFull) {
		return nil, err
	}
	d.large.Reset() // it grows with what is there, not with what a damaged length claims
	_, err := io.CopyN(&d.large, d.in, int64(length))
	return d.large.Bytes(), err
}

// maxRecordSize is what PostgreSQL can hold in one value.
const maxRecordSize = 1 << 30

func (d *decoder) checkEnd(sum []byte) error {
	if !slices.Equal(sum, d.sum.Sum(nil)) {
		return damaged(errors.New("its checksum does not match"))
	}
	_, err := d.in.ReadByte() // which has gzip check its own sum
	if errors.Is(err, io.EOF) {
		return nil
	}
	if err == nil {
		err = errors.New("something follows its end")
	}
	return damaged(err)
}
