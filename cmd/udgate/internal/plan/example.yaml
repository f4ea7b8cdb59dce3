# The plan of udgate's example model. To make your own, copy this file, and name the
# copy with --plans. A file may have several plans, and its first is the default.
example:
  suffix: dc=udr
  identities: [imsi, msisdn, iccid, impi, impu]

  fields:
    # The SIM card. An IMSI has at most 15 digits (TS 23.003), and one with fewer
    # than 14 has probably lost its leading zeros.
    imsi: {sim: true, required: true, digits: 14-15}
    iccid: {sim: true, digits: 18-20, padding: F, also: [ser_nb]}
    ki: {sim: true, key: true, hex: 32, also: [k]}
    opc: {sim: true, key: true, hex: 32, opc_of: ki}
    sqn: {sim: true, counter: true, number: 0-281474976710655, default: 0}
    amf: {sim: true, hex: 4, default: 8000}
    algorithm: {sim: true, values: [milenage, tuak], default: milenage}

    # The subscription
    msisdn: {many: true, digits: 3-15}
    status: {values: [active, barred, suspended], default: active}
    description: {length: 1-1024}
    apn: {many: true, pattern: '[A-Za-z0-9*][A-Za-z0-9.-]*', length: 1-100, default: [internet, ims]}
    defaultApn: {pattern: '[A-Za-z0-9][A-Za-z0-9.-]*', length: 1-100, default: internet}
    ambrUplink: {number: 0-4000000000000, default: 50000000}
    ambrDownlink: {number: 0-4000000000000, default: 150000000}
    qci: {number: 1-254, default: 9}
    roamingAllowed: {values: ["TRUE", "FALSE"], default: "TRUE"}
    teleservice: {many: true, pattern: 'TS[0-9A-F]{2}', default: [TS11, TS21, TS22]}
    callBarring: {many: true, values: [BAOC, BOIC, BOIC-exHC, BAIC, BIC-Roam]}
    callForwardingNumber: {digits: 3-15}
    realm: {pattern: '[A-Za-z0-9][A-Za-z0-9.-]*', default: ims.mnc001.mcc001.3gppnetwork.org}
    sharedIfcSet: {many: true, number: 0-2147483647, default: 1}

  # A SIM with no number is spare, so that swap-sim may take it. During the swap its
  # identities end in these digits.
  spare: {without: msisdn, parked: 99999}

  branches:
    - {dn: ou=subscribers, objectClass: organizationalUnit}
    - {dn: ou=identities, objectClass: organizationalUnit}

  entries:
    - dn: imsi=$imsi,ou=subscribers
      objectClass: udrSubscriber
      imsi: $imsi
      msisdn: $msisdn
      iccid: $iccid
      subscriberStatus: $status
      description: $description
    - dn: profile=auth
      objectClass: udrAuthData
      profile: auth
      authKey: $ki
      authOpc: $opc
      authAlgorithm: $algorithm
      amf: $amf
      sqn: $sqn
    - dn: profile=eps
      objectClass: udrEpsProfile
      profile: eps
      apn: $apn
      defaultApn: $defaultApn
      ambrUplink: $ambrUplink
      ambrDownlink: $ambrDownlink
      qci: $qci
      roamingAllowed: $roamingAllowed
      mmeHost: []  # which the HSS writes; it is listed so that a filter can test it
    - dn: profile=cs
      objectClass: udrCsProfile
      profile: cs
      teleservice: $teleservice
      callBarring: $callBarring
      callForwardingNumber: $callForwardingNumber
      vlrNumber: []
      mscNumber: []
    - dn: profile=ims
      objectClass: udrImsProfile
      profile: ims
      impi: $imsi@$realm
      impu: ["sip:$msisdn@$realm", "tel:+$msisdn"]
      sharedIfcSet: $sharedIfcSet
      registrationState: notRegistered
      scscfName: []

  aliases:
    - dn: msisdn=$msisdn,ou=identities
      objectClass: [alias, udrIdentity]
    - dn: impu=sip:$msisdn@$realm,ou=identities
      objectClass: [alias, udrIdentity]

  # The console has a button for each of these.
  actions:
    Bar: {status: barred}
    Activate: {status: active}
