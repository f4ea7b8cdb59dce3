package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
)

// ErrNoCore means that no core listens in the folder.
var ErrNoCore = errors.New("no core is running")

func dial(folder string) (net.Conn, error) {
	conn, err := withAddress(folder, func(address string) (net.Conn, error) { return net.Dial("unix", address) })
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("run this as the user that the server runs as: %w", err)
	}
	if err != nil {
		return nil, ErrNoCore
	}
	return conn, nil
}

// Running reports whether a core listens in folder.
func Running(folder string) bool {
	conn, err := dial(folder)
	if err == nil {
		_ = conn.Close()
	}
	return err == nil
}

// Run has the core that listens in folder run a job, and copies its output to w.
func Run[T any](ctx context.Context, folder, name string, parameters io.Reader, w io.Writer) (none T, err error) {
	conn, err := dial(folder)
	if err != nil {
		return none, err
	}
	defer conn.Close()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://core/"+name, parameters)
	if err != nil {
		return none, err
	}
	transport := http.Transport{DisableKeepAlives: true, DialContext: func(context.Context, string, string) (net.Conn, error) { return conn, nil }}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return none, fmt.Errorf("the running core did not answer: %w", err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return none, fmt.Errorf("the running core cannot %s: %s; stop it first if it is an older udgate", name, response.Status)
	}
	if _, err := io.Copy(w, response.Body); errors.Is(err, io.ErrUnexpectedEOF) {
		return none, fmt.Errorf("the core stopped before the %s was done", name)
	} else if err != nil {
		return none, err
	}
	var o outcome[T]
	if err := json.Unmarshal([]byte(response.Trailer.Get(outcomeTrailer)), &o); err != nil {
		return none, fmt.Errorf("the running core did not confirm the %s: %w", name, err)
	}
	if o.Error != "" {
		return o.Result, errors.New(o.Error)
	}
	return o.Result, nil
}
