# These name the cores of ../udr. Any LDAPv3 server can take their place.
upstream: [ldap://udgate-udr:3389]
subscribe_url: http://udgate-udr:8080/ud
access_log: "-"
