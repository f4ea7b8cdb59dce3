# Patroni on db1, the first of three machines. docs/guides/failover.md says what to change.
scope: udr
name: db1

restapi:
  listen: 10.0.0.1:8008
  connect_address: 10.0.0.1:8008
  authentication: {username: patroni, password: API_PASSWORD}

etcd3:
  hosts: 10.0.0.1:2379,10.0.0.2:2379,10.0.0.3:2379

bootstrap:
  # These are read once, when the cluster is made. Later, use patronictl edit-config.
  dcs:
    # Only a standby that commits have waited for is promoted.
    synchronous_mode: true
    # With no standby left, commits wait. Otherwise they would go on with one copy.
    synchronous_mode_strict: true
    # A leader that is silent for ttl seconds is replaced.
    # Keep loop_wait + 2 * retry_timeout within ttl.
    ttl: 20
    loop_wait: 2
    retry_timeout: 8
    postgresql:
      use_pg_rewind: true
      parameters:
        max_connections: 200 # 25 for each core, and some to spare
  initdb: [data-checksums, encoding: UTF8]

postgresql:
  listen: 10.0.0.1:5432
  connect_address: 10.0.0.1:5432
  bin_dir: /usr/lib/postgresql/15/bin
  data_dir: /var/lib/postgresql/udr
  basebackup: {checkpoint: fast}
  authentication:
    superuser: {username: postgres, password: SUPERUSER_PASSWORD}
    replication: {username: replicator, password: REPLICATION_PASSWORD}
  parameters:
    unix_socket_directories: /var/run/postgresql
  pg_hba:
    - host all postgres 10.0.0.0/24 scram-sha-256
    - host replication replicator 10.0.0.0/24 scram-sha-256
    - host udr udgate 10.0.0.0/24 scram-sha-256

# Where there is a watchdog device, it resets a leader whose Patroni has hung.
watchdog:
  mode: automatic
