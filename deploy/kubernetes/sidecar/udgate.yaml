upstream: [ldap://udgate-udr:3389]
subscribe_url: http://udgate-udr:8080/ud
access_log: "-"

gateway:
  # A request from inside the pod needs no credentials, and runs as this front end.
  service_identity:
    name: hss-1
    password_file: /run/secrets/udgate/password
  # One front end needs less memory than the defaults allow for many.
  limits:
    held_bodies: 64MiB
    held_replies: 32MiB
