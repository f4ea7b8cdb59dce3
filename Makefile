GOLANGCI_LINT_VERSION := v2.15.0
# Tools are built outside the module, so that they stay out of go.mod.
GOLANGCI_LINT := $(dir $(shell go env GOCACHE))udgate-tools/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint
FUZZTIME := 1m

.PHONY: build test race lint fuzz wirecheck

build: ## the static binary ./udgate
	CGO_ENABLED=0 go build -trimpath -o udgate ./cmd/udgate

test:
	go test ./...

race:
	go test -race -timeout 30m ./...

lint: $(GOLANGCI_LINT)
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "run gofmt on: $$unformatted"; exit 1; }
	go vet ./...
	$(GOLANGCI_LINT) run

$(GOLANGCI_LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

fuzz: ## every fuzz target, for FUZZTIME each
	@grep -r --include='*_test.go' -o '^func Fuzz\w*' . | sed 's|/[^/]*:func | |' | while read -r package target; do \
		go test "$$package" -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) || exit 1; \
	done

wirecheck: build ## needs the conformance suite beside the checkout
	python3 ../shared/conformance/wirecheck.py --run './udgate gateway --upstream {upstream} --listen {listen}'
