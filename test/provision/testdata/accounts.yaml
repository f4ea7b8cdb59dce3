# A tree unlike the example's, in the standard schema. The root is named by no part of the
# SIM and lies below a field, the card and each line are entries, and aliases lead to lines.
account:
  suffix: dc=udr
  identities: [login, card, line]
  fields:
    login: {required: true}
    region: {required: true, values: [north, south]}
    name: {required: true}
    card: {sim: true, digits: 15}
    secret: {sim: true, key: true, hex: 32, binary: true}
    line: {many: true, digits: 3, also: lines}
  spare: {without: line, parked: "-parked"}
  branches:
    - {dn: o=accounts, objectClass: organization}
    - {dn: "ou=north,o=accounts", objectClass: organizationalUnit}
    - {dn: "ou=south,o=accounts", objectClass: organizationalUnit}
    - {dn: o=lines, objectClass: organization}
  entries:
    - dn: uid=$login,ou=$region,o=accounts
      objectClass: inetOrgPerson
      cn: $name
      sn: unknown
    - dn: serialNumber=$card
      objectClass: [device, extensibleObject]
      cn: card
      userPassword: $secret
    - dn: ou=lines
      needs: line
      objectClass: organizationalUnit
    - dn: cn=$line,ou=lines
      objectClass: device
      description: line $line of $name
  aliases:
    - dn: cn=$line,o=lines
      to: cn=$line,ou=lines
      objectClass: [alias, extensibleObject]
