package control

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
)

// writerFunc is called when output arrives.
type writerFunc func()

func (f writerFunc) Write(p []byte) (int, error) {
	f()
	return len(p), nil
}

func TestOnlyAJobThatHasFinishedSucceeds(t *testing.T) {
	folder, output := t.TempDir(), strings.Repeat("x", 1<<16)
	after := func(end func(context.Context) error) Job[int] {
		return func(ctx context.Context, _ io.Reader, w io.Writer) (int, error) {
			n, err := io.WriteString(w, output)
			return n, errors.Join(err, end(ctx))
		}
	}
	stop, err := Serve(folder, map[string]Job[int]{
		"finish": after(func(context.Context) error { return nil }),
		"fail":   after(func(context.Context) error { return errors.New("no\nluck 名") }),
		"wait":   after(func(ctx context.Context) error { <-ctx.Done(); return nil }),
	})
	if err != nil {
		t.Fatal(err)
	}
	defer stop()

	var got strings.Builder
	if n, err := Run[int](t.Context(), folder, "finish", nil, &got); err != nil || n != len(output) || got.String() != output {
		t.Errorf("finish: %d, %v, with %d bytes", n, err, got.Len())
	}
	for _, c := range []struct {
		job  string
		to   io.Writer
		want string
	}{
		{"fail", io.Discard, "no\nluck 名"},
		{"dance", io.Discard, "cannot dance"},
		{"wait", writerFunc(stop), "the core stopped"},
		{"finish", io.Discard, ErrNoCore.Error()},
	} {
		if _, err := Run[int](t.Context(), folder, c.job, nil, c.to); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.job, err, c.want)
		}
	}
}
