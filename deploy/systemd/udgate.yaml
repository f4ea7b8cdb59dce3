# udgate's settings. After a change, run `systemctl reload udgate`: the journal
# names any key that needs a restart. Every key is described under
# /usr/share/doc/udgate/docs. To use an example, remove its "#".
#
# Keep each secret in a file of its own, with owner root:udgate and mode 0640.

# SOAP, LDAP, and metrics with the console. Set up tls, or IPsec, before you
# open one of them to the network.
listen: 127.0.0.1:8080
ldap_listen: 127.0.0.1:3389
admin_listen: 127.0.0.1:9464

#ldaps_listen: 127.0.0.1:6636
#tls:
#  certificate_file: /etc/udgate/tls.crt
#  key_file: /etc/udgate/tls.key

# Who did what. The file is rotated by /etc/logrotate.d/udgate.
access_log: /var/log/udgate/access.log

# The directory. Choose its suffix before the first start.
data: /var/lib/udgate
suffix: dc=udr
#schema: [/usr/share/udgate/subscriber.schema]

# Without this, the first start makes a password for the front end "admin", and
# keeps it in /var/lib/udgate/admin-password.
#admin_password_file: /etc/udgate/admin-password

# To keep the directory in PostgreSQL, put a postgres:// URL in this file.
#store_file: /etc/udgate/store

# Who may bind, and what each may do.
#udr:
#  subscriber_classes: [udrSubscriber]
#  unique_attributes: [imsi, msisdn]
#  applications:
#    provisioning:
#      access:
#        - {subtree: "dc=udr", allow: [read, add, modify, delete]}
#  front_ends:
#    - {id: provisioning-1, application: provisioning, password_file: /etc/udgate/provisioning-1}

# With ROLE=gateway: the LDAP servers in order of preference, and where Subscribe goes.
#upstream: [ldaps://udr-1.example, ldaps://udr-2.example]
#subscribe_url: https://udr.example/ud
