# From the top of the repository:
#
#   docker build -f deploy/Dockerfile -t udgate .

FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-X main.version=$VERSION" -o /usr/bin/udgate ./cmd/udgate
RUN mkdir -p /var/lib/udgate

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /usr/bin/udgate /usr/bin/udgate
# A new volume takes its owner from this folder.
COPY --from=build --chown=65532:65532 /var/lib/udgate /var/lib/udgate
# Numeric, so that Kubernetes can see that it is not root.
USER 65532:65532

# These beat a configuration file. Change them with a variable or a flag.
ENV UDGATE_LISTEN=:8080
ENV UDGATE_LDAP_LISTEN=:3389
ENV UDGATE_ADMIN_LISTEN=:9464
ENV UDGATE_DATA=/var/lib/udgate
EXPOSE 8080 3389 9464
VOLUME /var/lib/udgate

HEALTHCHECK --interval=10s --timeout=6s --start-period=1m CMD ["/usr/bin/udgate", "healthcheck", "--url", "http://127.0.0.1:8080/readyz"]
ENTRYPOINT ["/usr/bin/udgate"]
CMD ["serve"]
