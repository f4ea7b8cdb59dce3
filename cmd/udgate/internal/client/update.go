package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/ldapext"
	"github.com/udgate/udgate/internal/manage"
	"github.com/udgate/udgate/ldapwire"
)

// Update makes all the changes, or none. Several are one transaction.
func (s *Session) Update(ctx context.Context, requests ...dsml.Request) error {
	if err := ctx.Err(); err != nil || len(requests) == 0 {
		return err
	}
	if s.correlationID != "" {
		requests = slices.Clone(requests)
		requests[0].Controls = append(slices.Clip(requests[0].Controls), ldapwire.Control{Type: ldapext.OIDCorrelationID, Value: []byte(s.correlationID)})
	}
	blocks := s.terms
	if len(requests) > 1 {
		blocks += AtomicBlock
	}
	reply, err := s.endpoint.Post(ctx, blocks, dsml.Batch{Requests: requests})
	if err != nil {
		return err
	}
	if len(reply.Responses) == 0 {
		return unknown{errors.New("the reply has no response")}
	}
	for i, r := range reply.Responses {
		if err := errorOf(r); err != nil && (wasAttempted(r) || !slices.ContainsFunc(reply.Responses, wasAttempted)) {
			if refusal, ok := errors.AsType[*Refusal](err); ok && len(reply.Responses) == len(requests) {
				name, dn := activity.Describe(requests[i].Op)
				refusal.Index, refusal.Reason = i, fmt.Sprintf("%s %q: %s", name, dn, refusal.Reason)
			}
			return err
		}
	}
	if len(reply.Responses) != len(requests) {
		return unknown{errors.New("the reply lacks a response")}
	}
	return nil
}

// Manage is a [manage.Step] that runs in the core behind the gateway.
func (s *Session) Manage(ctx context.Context, request manage.Request) (response manage.Response, err error) {
	value, err := json.Marshal(request)
	if err != nil {
		return response, err
	}
	if value, err = s.Extended(ctx, manage.OID, value); err == nil {
		err = json.Unmarshal(value, &response)
	}
	if request.Action == manage.ListSubscriptions || request.Action == manage.ListParked || request.Action == manage.ListBacklogs {
		err = ofRead(err)
	}
	return response, err
}

// Extended runs an extended operation that udgate's core has, and returns the response's value.
func (s *Session) Extended(ctx context.Context, oid string, value []byte) ([]byte, error) {
	reply, err := s.endpoint.Post(ctx, s.terms, dsml.Batch{Requests: []dsml.Request{{Op: &ldapwire.ExtendedRequest{Name: oid, Value: value}}}})
	switch {
	case err != nil:
		return nil, err
	case len(reply.Responses) != 1:
		return nil, unknown{errors.New("the reply has no response")}
	case reply.Responses[0].Code == ldapwire.ProtocolError:
		return nil, fmt.Errorf("the server behind this gateway is not udgate's core, or is an older one: %s", Describe(reply.Responses[0]))
	}
	return reply.Responses[0].Value, errorOf(reply.Responses[0])
}

// IsAdmin reports whether the caller is the core's administrator, from whom nothing is hidden.
func (s *Session) IsAdmin(ctx context.Context) (bool, error) {
	who, err := s.Extended(ctx, ldapext.OIDWhoAmI, nil)
	if err != nil {
		return false, ofRead(err)
	}
	suffixes, err := s.Suffixes(ctx)
	return err == nil && strings.EqualFold(string(who), "dn:cn=admin,"+suffixes[0]), err
}
