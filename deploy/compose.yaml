# The gateway and the core in one container, with the example subscribers.
# docs/guides/containers.md shows how to make secrets/admin-password.
services:
  udgate:
    image: udgate
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    # For data of your own, mount a configuration and put --config in place of --demo.
    command: [serve, --demo, --access-log=-]
    environment:
      UDGATE_ADMIN_PASSWORD_FILE: /run/secrets/admin-password
    secrets: [admin-password]
    volumes:
      - data:/var/lib/udgate
    # On loopback only, since there is no TLS.
    ports:
      - 127.0.0.1:8080:8080 # SOAP
      - 127.0.0.1:3389:3389 # LDAP
      - 127.0.0.1:9464:9464 # metrics and console
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    stop_grace_period: 30s # longer than shutdown_timeout

secrets:
  admin-password:
    file: secrets/admin-password

volumes:
  data:
