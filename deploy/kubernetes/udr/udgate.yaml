store_file: /run/secrets/udgate/store
admin_password_file: /run/secrets/udgate/admin-password
suffix: dc=udr
access_log: "-"

udr:
  applications:
    provisioning:
      access:
        - {subtree: "dc=udr", allow: [read, add, modify, delete]}
    hss:
      access:
        - {subtree: "dc=udr", allow: [read, modify, subscribe]}
  front_ends:
    - id: provisioning-1
      application: provisioning
      password_file: /run/secrets/udgate/provisioning-1
    - id: hss-1
      application: hss
      password_file: /run/secrets/udgate/hss-1
      notify_url: http://front-end:9000/
