GOLANGCI_LINT_VERSION := v2.15.0
# Tools are built outside the module, so that they stay out of go.mod.
GOLANGCI_LINT := $(dir $(shell go env GOCACHE))udgate-tools/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint
FUZZTIME := 1m
BENCH := .
# Before the first tag, the version counts commits as `git describe` would.
VERSION := $(shell git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null || \
	{ count=$$(git rev-list --count HEAD 2>/dev/null) && echo v0.0.0-$$count-g$$(git describe --always --dirty --exclude '*'); } || echo v0.0.0)
BUILD := CGO_ENABLED=0 go build -trimpath -ldflags "-X main.version=$(VERSION)"
DIST := dist

.PHONY: bench build dist test race lint fuzz soak wirecheck

build: ## the static binary ./udgate
	$(BUILD) -o udgate ./cmd/udgate

dist: ## a tarball and a .deb for Linux, in DIST; GOARCH chooses the processor
	GOOS=linux $(BUILD) -o "$(DIST)/udgate" ./cmd/udgate
	deploy/package.sh "$(DIST)" $(VERSION) $$(go env GOARCH)

test:
	go test ./...

# The tests of these packages only drive the binary, which the detector does not see into.
OF_PROCESSES := /(deploy|console|test/(api|cluster|manual|notify|provision|replica))$$

# The slow tests of test/data and test/e2e mostly drive the binary, or wait on other servers.
race:
	go test -race -timeout 30m $$(go list ./... | grep -Ev '$(OF_PROCESSES)|/test/(data|e2e)$$')
	go test -race -short ./test/data ./test/e2e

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

bench: ## udgate against slapd, as ratios; BENCH picks a part, and ARGS has its flags
	CGO_ENABLED=0 go test ./cmd/udgate/internal/bench/compare -run '^$$' -bench '$(BENCH)' -benchtime 1x -timeout 3h -args $(ARGS)

soak: ## kills, failing disks and ten minutes of load; as root it fills a tmpfs too
	go test ./test/soak -count 1 -v -parallel 3 -timeout 1h -full

wirecheck: build ## needs the conformance suite beside the checkout
	python3 ../shared/conformance/wirecheck.py --run './udgate gateway --upstream {upstream} --listen {listen}'
