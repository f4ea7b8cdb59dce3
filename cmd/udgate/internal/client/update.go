package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/udgate/udgate/dsml"
	"github.com/udgate/udgate/internal/activity"
	"github.com/udgate/udgate/internal/manage"
	"github.com/udgate/udgate/ldapwire"
)

// Update makes all the changes, or none. Several are one transaction.
func (s *Session) Update(ctx context.Context, requests ...dsml.Request) error {
	if err := ctx.Err(); err != nil || len(requests) == 0 {
		return err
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
	reply, err := s.endpoint.Post(ctx, s.terms, dsml.Batch{Requests: []dsml.Request{{Op: &ldapwire.ExtendedRequest{Name: manage.OID, Value: value}}}})
	switch {
	case err != nil:
	case len(reply.Responses) != 1:
		err = unknown{errors.New("the reply has no response")}
	case reply.Responses[0].Code == ldapwire.ProtocolError:
		err = fmt.Errorf("the server behind this gateway is not udgate's core, or is an older one: %s", Describe(reply.Responses[0]))
	default:
		if err = errorOf(reply.Responses[0]); err == nil {
			err = json.Unmarshal(reply.Responses[0].Value, &response)
		}
	}
	if request.Action == manage.ListSubscriptions || request.Action == manage.ListParked || request.Action == manage.ListBacklogs {
		err = ofRead(err)
	}
	return response, err
}
