package send

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strings"

	"github.com/udgate/udgate/cmd/udgate/internal/client"
	"github.com/udgate/udgate/internal/xmlwrite"
)

// rejects writes what did not succeed in the input's own form, each under a
// comment with the reason, so that it can be mended and sent again.
type rejects struct {
	out *bufio.Writer // it keeps its first error for close
	in  *input
}

const batchEnd = "</batchRequest>"

func newRejects(out io.Writer, in *input) rejects {
	if out == nil {
		out = io.Discard
	}
	r := rejects{bufio.NewWriter(out), in}
	if in.isDSML {
		_, _ = r.out.Write(bytes.TrimSuffix(in.template.Append(in.envelope().AppendStart(nil)), []byte(batchEnd)))
	}
	return r
}

func (r rejects) add(it item, reason string) {
	reason = r.in.place(it) + ": " + client.OneLine(reason)
	if r.in.isDSML {
		fmt.Fprintf(r.out, "<!-- %s -->\n%s", xmlwrite.Text(nil, strings.ReplaceAll(reason, "--", "- - ")), it.source)
	} else {
		fmt.Fprintf(r.out, "# %s\n%s\n", reason, it.source)
	}
}

func (r rejects) close() error {
	if r.in.isDSML {
		_, _ = r.out.Write(r.in.envelope().AppendEnd([]byte(batchEnd)))
	}
	return r.out.Flush()
}
