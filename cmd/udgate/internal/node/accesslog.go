package node

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/udgate/udgate/cmd/udgate/internal/settings"
)

// An accessLog is the record of who did what, as JSON lines. It is buffered, so
// a process that is killed loses its last second.
type accessLog struct {
	*zap.Logger
	path   string
	level  zap.AtomicLevel
	buffer *zapcore.BufferedWriteSyncer // nil if the log is off

	mu   sync.Mutex
	file *os.File
}

func openAccessLog(s *settings.Settings) (*accessLog, error) {
	l := &accessLog{Logger: zap.NewNop(), path: s.AccessLog, level: zap.NewAtomicLevel(), file: os.Stdout}
	if l.path == "" {
		return l, nil
	}
	if err := l.reopen(); err != nil {
		return nil, err
	}
	l.includeReads(s.AccessLogReads)
	encoder, _ := settings.NewLogEncoder("json") // which is a known format
	l.buffer = &zapcore.BufferedWriteSyncer{WS: zapcore.AddSync(l), FlushInterval: time.Second}
	l.Logger = zap.New(zapcore.NewCore(encoder, l.buffer, l.level))
	return l, nil
}

func (l *accessLog) includeReads(reads bool) {
	level := zapcore.InfoLevel
	if reads {
		level = zapcore.DebugLevel
	}
	l.level.SetLevel(level)
}

// reopen follows a file that has been rotated.
func (l *accessLog) reopen() error {
	if l.path == "" || l.path == "-" {
		return nil
	}
	file, err := os.OpenFile(l.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o640)
	if err != nil {
		return fmt.Errorf("access_log: %w", err)
	}
	return l.swap(file)
}

func (l *accessLog) swap(file *os.File) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	old := l.file
	l.file = file
	if old == os.Stdout {
		return nil
	}
	return old.Close()
}

// Write is for the buffer. It reports a failure itself and returns none, since a
// bufio.Writer never recovers from one, and a full disk does.
func (l *accessLog) Write(lines []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, err := l.file.Write(lines); err != nil {
		fmt.Fprintf(os.Stderr, "udgate: %d bytes of the access log are lost: %v\n", len(lines), err)
	}
	return len(lines), nil
}

// Sync hides the Logger's, which would flush the buffer from inside itself.
func (l *accessLog) Sync() error {
	return nil
}

func (l *accessLog) close() error {
	if l.buffer == nil {
		return nil
	}
	return errors.Join(l.buffer.Stop(), l.swap(os.Stdout))
}
