package settings

import (
	"fmt"
	"os"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"
)

// Level returns the level of the log.
func (s *Settings) Level() (zapcore.Level, error) {
	level, err := zapcore.ParseLevel(s.LogLevel)
	if err != nil {
		return level, fmt.Errorf("log_level is %q, and must be debug, info, warn or error", s.LogLevel)
	}
	return level, nil
}

// NewLogEncoder gives text for a person at a terminal, and otherwise JSON. Both
// write the values of fields as JSON, so a client's text cannot forge a line.
func NewLogEncoder(format string) (zapcore.Encoder, error) {
	config := zap.NewProductionEncoderConfig()
	config.EncodeTime, config.EncodeDuration = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder
	switch {
	case format == "text", format == "auto" && term.IsTerminal(int(os.Stderr.Fd())):
		return zapcore.NewConsoleEncoder(config), nil
	case format == "json", format == "auto":
		return zapcore.NewJSONEncoder(config), nil
	}
	return nil, fmt.Errorf("log_format is %q, and must be auto, text or json", format)
}

// NewLogger returns a logger on standard error, and the handle of its level.
func (s *Settings) NewLogger() (*zap.Logger, zap.AtomicLevel, error) {
	level, err := s.Level()
	if err != nil {
		return nil, zap.AtomicLevel{}, err
	}
	encoder, err := NewLogEncoder(s.LogFormat)
	if err != nil {
		return nil, zap.AtomicLevel{}, err
	}
	handle := zap.NewAtomicLevelAt(level)
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(os.Stderr), handle)), handle, nil
}
