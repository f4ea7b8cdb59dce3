package send

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/files"
	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/internal/xmlread"
)

// An item is one request of the file.
type item struct {
	request dsml.Request
	where   int     // its line in LDIF, or its number in DSML
	source  string  // as it goes to a rejects file
	size    int     // as DSML
	problem error   // why it cannot be sent
	share   float64 // of the file that is done with it, from 0 to 1
	removed dump.Removed
}

// An input is a file's requests, and how it wants them run.
type input struct {
	items    iter.Seq2[item, error]
	template dsml.Batch // with no requests
	atomic   bool
	isDSML   bool
}

func (in *input) unit() string {
	if in.isDSML {
		return "request"
	}
	return "line"
}

// place returns "line 12" or "request 3".
func (in *input) place(it item) string { return fmt.Sprint(in.unit(), " ", it.where) }

// blocks returns the header blocks of each batch.
func (in *input) blocks() string {
	if in.atomic {
		return client.AtomicBlock
	}
	return ""
}

func (in *input) envelope() soap.Message {
	return soap.Message{Version: soap.V12, Blocks: []byte(in.blocks())}
}

// readInput tells DSML from LDIF by the first character, in any encoding. size
// is that of the file, or 0 if it is not known.
func readInput(r io.Reader, size int64) (input, error) {
	file := &files.Counter{Reader: r}
	text, err := files.Decompressed(file)
	if err != nil {
		return input{}, err
	}
	buffered := bufio.NewReader(text)
	start, _ := buffered.Peek(512) // a shorter file is all there
	if bytes.HasPrefix(bytes.TrimLeft(start, "\xef\xbb\xbf\xff\xfe\x00 \t\r\n"), []byte("<")) {
		return readDSML(buffered)
	}
	share := func() float64 { return float64(file.Count) / float64(max(size, 1)) }
	return input{items: ldifItems(buffered, share)}, nil
}

func ldifItems(r io.Reader, share func() float64) iter.Seq2[item, error] {
	return func(yield func(item, error) bool) {
		for records := ldif.NewReader(r); ; {
			record, err := records.Next()
			if errors.Is(err, io.EOF) {
				return
			}
			it, err := ldifItem(record, err)
			it.share = share()
			if !yield(it, err) || err != nil {
				return
			}
		}
	}
}

// ldifItem takes what the reader has returned, and returns an error that ends the file.
func ldifItem(record ldif.Record, err error) (item, error) {
	it := item{request: dsml.Request{Op: record.Op, Controls: record.Controls}, where: record.Line, source: record.Raw}
	if bad, ok := errors.AsType[*ldif.Error](err); ok {
		it.where, it.problem, err = bad.Line, errors.New(bad.Reason), nil
	}
	return it, err
}

// check finds what the gateway would refuse, since that would take the rest of
// a batch with it.
func check(r dsml.Request) (size int, err error) {
	document := asDSML(r)
	_, err = dsml.Decode(document, dsml.Options{})
	if cause, ok := errors.AsType[*xmlread.Error](err); ok {
		err = errors.New(cause.Cause)
	}
	return len(document), err
}

func asDSML(r dsml.Request) []byte {
	return (&dsml.Batch{Bare: true, Requests: []dsml.Request{r}}).Append(nil)
}

func readDSML(file io.Reader) (input, error) {
	var document strings.Builder
	if _, err := io.Copy(&document, file); err != nil {
		return input{}, err
	}
	in := input{isDSML: true}
	r := xmlread.New(document.String(), "", 1024)
	envelope, fault := soap.Open(r, func(r *xmlread.Reader, block xmlread.Name) bool {
		if block != soap.AtomicHeader {
			return false
		}
		in.atomic = true
		r.Enter()
		r.Skip()
		return true
	})
	if fault != nil {
		return in, fault
	}
	batch, err := dsml.DecodeElement(r, dsml.Options{MaxRequests: math.MaxInt, MaxFilterDepth: 1024})
	if err != nil {
		return in, err
	}
	for _, fault := range []*soap.Fault{envelope.HeaderFault, envelope.Close(r)} {
		if fault != nil {
			return in, fault
		}
	}

	requests := batch.Requests
	// Responses are matched with their requests by position.
	batch.Requests, batch.Bare, batch.Unordered = nil, false, false
	in.template = batch
	in.items = func(yield func(item, error) bool) {
		for i, request := range requests {
			source := string(asDSML(request))
			it := item{request: request, where: i + 1, source: source, size: len(source), share: float64(i+1) / float64(len(requests))}
			if !yield(it, nil) {
				return
			}
		}
	}
	return in, nil
}
