package load

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/cmd/udgate/internal/dn"
	"github.com/udgate/udgate/cmd/udgate/internal/plan"
	"github.com/udgate/udgate/cmd/udgate/internal/scratch"
	"github.com/udgate/udgate/cmd/udgate/internal/simfile"
	"github.com/udgate/udgate/cmd/udgate/internal/subscriber"
	"github.com/udgate/udgate/internal/dump"
	"github.com/udgate/udgate/internal/ldif"
	"github.com/udgate/udgate/ldapwire"
)

// A dump has a subscriber's aliases far from its entries. So all of the file is first
// sorted by subscriber, on disk.
type sorter struct {
	*loader
	cleaner dump.Cleaner
	// records has a record's text under the key of its subscriber's root, a NUL, its depth
	// and its line. A record of no subscriber has an empty root, and an alias the depth 999.
	records *scratch.Map
	count   int
}

// A record is one entry of the file.
type record struct {
	line int
	text string
}

func (l *loader) readLDIF(ctx context.Context, file io.Reader) (source, error) {
	if l.Set != nil || l.transport != nil || l.op != nil {
		return source{}, errors.New("it is LDIF, which is loaded as it is: --set, --op-file and a transport key are for CSV and vendors' files")
	}
	schema, err := l.directory.Session.Schema(ctx)
	if err != nil {
		return source{}, err
	}
	s := &sorter{loader: l, cleaner: dump.Cleaner{Lookup: schema.Lookup}}
	return source{rows: func(yield func(*row, error) bool) {
		if s.records, err = scratch.New(); err == nil {
			if err = s.sort(ctx, file); err == nil {
				err = s.eachSubscriber(ctx, func(r *row) bool { return yield(r, nil) })
			}
			err = errors.Join(err, s.records.Close())
		}
		if err != nil {
			yield(nil, err)
		}
	}}, nil
}

func (s *sorter) sort(ctx context.Context, file io.Reader) error {
	for records := ldif.NewReader(file); ctx.Err() == nil; s.count++ {
		r, err := records.Next()
		bad, isBad := errors.AsType[*ldif.Error](err)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil && !isBad:
			return simfile.Explain(err)
		}
		if s.cleaner.Clean(r.Op).Entry { // a tombstone
			continue
		}
		name, target := namesIn(r)
		root, depth := s.directory.Plan.RootOf(name), dn.Depth(name)
		if root == "" && target != "" {
			root, depth = s.directory.Plan.RootOf(target), 999
		}
		if _, isEntry := r.Op.(*ldapwire.AddRequest); !isEntry && !isBad {
			return fmt.Errorf("line %d is a change, and no entry, so nothing was loaded: `udgate send` takes changes", r.Line)
		} else if isBad && root == "" {
			return fmt.Errorf("%w; that record may be a part of any subscriber, so nothing was loaded", bad)
		}
		if err := s.records.Put(fmt.Sprintf("%s\x00%03d%012d", dn.Key(root), depth, r.Line), r.Raw); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// namesIn returns a record's DN and, for an alias, its target. Of a record that is wrong
// it reads only the first field.
func namesIn(r ldif.Record) (name, target string) {
	if add, ok := r.Op.(*ldapwire.AddRequest); ok {
		return add.DN, subscriber.Target(client.Entry(*add))
	}
	var field string
	for line := range strings.Lines(r.Raw) {
		if field != "" && !strings.HasPrefix(line, " ") {
			break
		} else if field != "" || strings.HasPrefix(strings.ToLower(line), "dn:") {
			field += line
		}
	}
	if fields, err := ldif.NewReader(strings.NewReader(field)).NextFields(); err == nil && len(fields) > 0 {
		name = fields[0].Value
	}
	return name, ""
}

func (s *sorter) eachSubscriber(ctx context.Context, visit func(*row) bool) (err error) {
	var root string
	var group []record
	done, others, more := 0, 0, true
	flush := func() {
		if len(group) > 0 {
			r := s.newRow(group)
			r.share, group = float64(done)/float64(s.count), nil
			more = visit(r)
		}
	}
	walkErr := s.records.Each(func(key, text string) bool {
		owner, place, _ := strings.Cut(key, "\x00")
		line, _ := strconv.Atoi(place[len(place)-12:]) // sort has written it
		if done++; owner == "" {
			var isBranch bool
			if isBranch, err = s.addBranch(ctx, record{line, text}); !isBranch {
				others++
			}
			return err == nil
		}
		if owner != root {
			flush()
		}
		root, group = owner, append(group, record{line, text})
		return more
	})
	if err == nil && walkErr == nil && more {
		flush()
	}
	if others > 0 {
		s.Note(fmt.Sprintf("not a part of any subscriber of the plan %s, and not sent: %d of the entries; `udgate send` takes those", s.directory.Plan.Name, others))
	}
	return errors.Join(err, walkErr)
}

// addBranch reports whether subscribers or aliases lie below an entry, and if so adds it
// where it is missing.
func (s *sorter) addBranch(ctx context.Context, r record) (bool, error) {
	e, err := s.entry(r)
	if err != nil || !s.directory.Plan.IsAbove(e.DN) {
		return false, err
	}
	if !s.DryRun {
		err = s.directory.AddMissing(ctx, e)
	}
	if err != nil {
		return true, fmt.Errorf("line %d: %s", r.line, err.Error())
	}
	return true, nil
}

// entry reads a record again, without what its server has added to it.
func (s *sorter) entry(r record) (client.Entry, error) {
	parsed, err := ldif.NewReader(strings.NewReader(r.text)).Next()
	if bad, ok := errors.AsType[*ldif.Error](err); ok {
		return client.Entry{}, fmt.Errorf("line %d: %s", r.line+bad.Line-parsed.Line, bad.Reason)
	} else if err != nil {
		return client.Entry{}, err
	}
	s.cleaner.Clean(parsed.Op)
	return client.Entry(*parsed.Op.(*ldapwire.AddRequest)), nil
}

func (s *sorter) newRow(group []record) *row {
	r := &row{where: fmt.Sprint("line ", group[0].line), draft: &subscriber.Subscriber{}}
	var problem error
	for _, record := range group {
		r.text += record.text + "\n"
		switch e, err := s.entry(record); {
		case err != nil:
			problem = err
		case s.directory.Plan.RootOf(e.DN) == "":
			r.draft.Aliases = append(r.draft.Aliases, e)
		default:
			r.draft.Entries = append(r.draft.Entries, e)
		}
	}
	if problem == nil {
		problem = s.check(r)
	}
	if problem != nil {
		r.fail(client.Refuse("%v", problem))
	}
	return r
}

// check holds a subscriber of the file to the plan's rules, and gives the row its fields.
func (s *sorter) check(r *row) error {
	p, draft := s.directory.Plan, r.draft
	if len(draft.Entries) == 0 || !dn.Equal(draft.DN(), p.RootOf(draft.DN())) {
		return fmt.Errorf("the file lacks the root of the subscriber that %q belongs to", slices.Concat(draft.Entries, draft.Aliases)[0].DN)
	}
	r.given = plan.Values{}
	values := p.Extract(draft.Entries)
	draft.Values = values
	for _, f := range p.Fields {
		for _, value := range values[f] {
			if err := f.Check(value); err != nil {
				return fmt.Errorf("%s: %w", f.Name, err)
			}
		}
		if len(values[f]) > 0 && f.Home != nil {
			r.given[f] = values[f]
		}
	}
	for _, alias := range draft.Aliases {
		if !slices.ContainsFunc(draft.Entries, func(e client.Entry) bool { return dn.Equal(e.DN, subscriber.Target(alias)) }) {
			return fmt.Errorf("the alias %q leads to an entry that the file lacks", alias.DN)
		}
	}
	return nil
}
