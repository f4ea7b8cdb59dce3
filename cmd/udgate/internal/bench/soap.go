package bench

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/dsmlreply"
	"github.com/udgate/udgate/internal/soap"
	"github.com/udgate/udgate/ldapwire"
)

// A soapClient is one kept HTTP connection. The generator may share its cores
// with the server, so it is lean: it uses no http.Transport, and checks a reply
// by looking for text in it, not by parsing it.
type soapClient struct {
	conn net.Conn
	in   *bufio.Reader
	head string // of each request, up to its length

	body, out []byte
	reply     bytes.Buffer
}

const responseTimeout = 2 * time.Minute

func dialSOAP(t Target, u *url.URL) (client, error) {
	addr := net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), u.Scheme))
	dial := net.Dial
	if u.Scheme == "https" {
		dial = (&tls.Dialer{Config: t.TLS}).Dial
	}
	conn, err := dial("tcp", addr)
	if err != nil {
		return nil, err
	}
	c := &soapClient{conn: conn, in: bufio.NewReader(conn), head: fmt.Sprintf(
		"POST %s HTTP/1.1\r\nHost: %s\r\nAuthorization: Basic %s\r\nContent-Type: %s\r\nContent-Length: ",
		u.RequestURI(), u.Host, base64.StdEncoding.EncodeToString([]byte(t.Name+":"+t.Password)), soap.V12.ContentType())}
	// An empty batch is the counterpart of a Bind.
	if err = c.post(nil); err == nil && (c.count("<batchResponse") != 1 || c.count("<errorResponse") != 0) {
		err = c.wrong("the login")
	}
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *soapClient) close() {
	_ = c.conn.Close() // the run has its result
}

func (c *soapClient) post(ops []ldapwire.Op) error {
	batch := dsml.Batch{Resume: len(ops) > 1, Requests: make([]dsml.Request, len(ops))}
	for i, op := range ops {
		batch.Requests[i].Op = op
	}
	envelope := soap.Message{Version: soap.V12}
	c.body = envelope.AppendEnd(batch.Append(envelope.AppendStart(c.body[:0])))
	c.out = append(append(strconv.AppendInt(append(c.out[:0], c.head...), int64(len(c.body)), 10), "\r\n\r\n"...), c.body...)
	if err := c.conn.SetDeadline(time.Now().Add(responseTimeout)); err != nil {
		return err
	}
	if _, err := c.conn.Write(c.out); err != nil {
		return err
	}
	return c.readReply()
}

// readReply takes a reply of known length straight from the buffer, and leaves
// any other to net/http.
func (c *soapClient) readReply() error {
	if _, err := c.in.Peek(1); err != nil {
		return err
	}
	c.reply.Reset()
	arrived, _ := c.in.Peek(c.in.Buffered())
	head, body, _ := bytes.Cut(arrived, []byte("\r\n\r\n"))
	if bytes.Contains(head, []byte("\r\nContent-Length: "+strconv.Itoa(len(body))+"\r\n")) {
		c.reply.Write(body)
		_, err := c.in.Discard(len(arrived))
		return err
	}
	response, err := http.ReadResponse(c.in, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	_, err = c.reply.ReadFrom(response.Body)
	return err
}

func (c *soapClient) count(text string) int {
	return bytes.Count(c.reply.Bytes(), []byte(text))
}

// wrong explains the last reply.
func (c *soapClient) wrong(what string) error {
	reply, err := dsmlreply.Parse(c.reply.Bytes())
	if err != nil {
		return fmt.Errorf("%s: %w", what, err)
	}
	for _, r := range reply.Responses {
		if r.ErrorType != "" || r.Code != ldapwire.Success && r.Code != ldapwire.EntryAlreadyExists {
			return fmt.Errorf("%s: %s %q", what, cmp.Or(r.ErrorType, r.Code.String()), r.Diagnostic)
		}
	}
	return fmt.Errorf("%s: %s", what, cmp.Or(reply.FaultReason, "the reply does not hold what was asked for"))
}

func (c *soapClient) find(q query) error {
	if err := c.post([]ldapwire.Op{q.SearchRequest}); err != nil {
		return err
	}
	if c.count(`code="0"`) != 1 || c.count("name=") != q.attributes || c.count(">"+q.value+"<") != 1 {
		return c.wrong(q.String())
	}
	return nil
}

func (c *soapClient) write(updates []ldapwire.Op) error {
	if err := c.post(updates); err != nil {
		return err
	}
	if done := c.count(`code="0"`); done != len(updates) && done+c.count(`code="68"`) != len(updates) {
		return c.wrong("an update")
	}
	return nil
}
