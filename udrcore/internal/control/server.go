package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const outcomeTrailer = "Outcome"

// outcome is what follows a job's output.
type outcome[T any] struct {
	Result T      `json:"result"`
	Error  string `json:"error,omitempty"`
}

// A Job reads its parameters from in, and writes its output to w.
type Job[T any] func(ctx context.Context, in io.Reader, w io.Writer) (T, error)

// Serve offers jobs by name on a socket in folder, until stop cuts them off. The
// caller must hold the store's lock, since a socket that is there is replaced.
func Serve[T any](folder string, jobs map[string]Job[T]) (stop func(), err error) {
	// The folder's mode is the guard: the socket's own follows the umask.
	if err := errors.Join(os.RemoveAll(filepath.Join(folder, socketName)), os.MkdirAll(folder, 0o700), os.Chmod(folder, 0o700)); err != nil {
		return nil, err
	}
	listener, err := withAddress(folder, func(address string) (*net.UnixListener, error) {
		return net.ListenUnix("unix", &net.UnixAddr{Name: address})
	})
	if err != nil {
		return nil, err
	}
	listener.SetUnlinkOnClose(false) // the address may have been good for a moment only
	routes := http.NewServeMux()
	for name, job := range jobs {
		routes.Handle("GET /"+name, job)
	}
	server := &http.Server{Handler: routes, ReadHeaderTimeout: time.Minute}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) }) // if it fails, commands find no core and say so
	return sync.OnceFunc(func() {
		_ = server.Close()
		serving.Wait()
		_ = os.Remove(filepath.Join(folder, socketName)) // one that is left is passed over
		_ = os.Remove(folder)
	}), nil
}

func (job Job[T]) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	parameters, err := io.ReadAll(r.Body) // which cannot be read once the answer has begun
	if err != nil {
		return
	}
	w.Header().Set("Trailer", outcomeTrailer)
	w.WriteHeader(http.StatusOK)
	result, err := job(r.Context(), bytes.NewReader(parameters), w)
	o := outcome[T]{Result: result}
	if err != nil {
		o.Error = err.Error()
	}
	if text, err := json.Marshal(o); err == nil {
		w.Header().Set(outcomeTrailer, string(text))
	}
}
