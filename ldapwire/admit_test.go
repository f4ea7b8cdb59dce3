package ldapwire_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/udgate/udgate/ldapwire"
)

func TestAMessageThatIsNotAdmittedIsPassedOver(t *testing.T) {
	large, result := strings.Repeat("x", 100_000), &ldapwire.ModifyResponse{Result: ldapwire.Result{Code: ldapwire.AssertionFailed}}
	entry := func(values ...string) ldapwire.Op {
		return &ldapwire.SearchResultEntry{Attributes: []ldapwire.Attribute{{Type: "a", Values: values}}}
	}
	for name, c := range map[string]struct {
		message ldapwire.Message
		room    int
		told    ldapwire.Op
	}{
		"too large to read":       {ldapwire.Message{Op: entry(large)}, 99_000, nil},
		"too large once decoded":  {ldapwire.Message{Op: entry(slices.Repeat([]string{"x"}, 10_000)...)}, 150_000, nil},
		"large controls":          {ldapwire.Message{Op: result, Controls: []ldapwire.Control{{Type: "1.2", Value: []byte(large)}}}, 1000, result},
		"controls and their copy": {ldapwire.Message{Op: result, Controls: []ldapwire.Control{{Type: "1.2", Value: []byte(large)}}}, 150_000, result},
	} {
		t.Run(name, func(t *testing.T) {
			c.message.ID = 70_000
			r := ldapwire.NewReader(bytes.NewReader(c.message.Append(c.message.Append(nil))))
			got, err := r.ReadAdmitted(func(id int32, bytes int) bool {
				c.room -= bytes
				return id != 70_000 || c.room >= 0
			})
			if diff := cmp.Diff(ldapwire.Message{ID: 70_000, Op: c.told}, got); diff != "" || !errors.Is(err, ldapwire.ErrNoRoom) {
				t.Errorf("%v\n%.500s", err, diff)
			}
			got, err = r.ReadAdmitted(func(int32, int) bool { return true })
			if err != nil || !cmp.Equal(c.message, got) {
				t.Errorf("the next message is not whole: %v", err)
			}
		})
	}
}

func FuzzReadAdmitted(f *testing.F) {
	f.Add(ldapwire.Message{ID: 1, Op: &ldapwire.ExtendedResponse{Value: make([]byte, 3000)}}.Append(nil), uint8(1))
	f.Add([]byte("\x30\x03\x02\x7f\x00"), uint8(0))
	f.Add([]byte("\x30\x00"), uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, admitted uint8) {
		want, wantErr := ldapwire.NewReader(bytes.NewReader(data)).Read()
		asked := uint8(0)
		got, err := ldapwire.NewReader(bytes.NewReader(data)).ReadAdmitted(func(int32, int) bool {
			asked++
			return asked <= admitted
		})
		switch {
		case errors.Is(err, ldapwire.ErrNoRoom) && !errors.Is(wantErr, io.ErrUnexpectedEOF):
			if wantErr == nil && got.ID != want.ID {
				t.Errorf("the ID is %d, and not %d", got.ID, want.ID)
			}
		case (err == nil) != (wantErr == nil), err == nil && !cmp.Equal(want, got):
			t.Errorf("got %v, %v; Read gives %v, %v", got, err, want, wantErr)
		}
	})
}
