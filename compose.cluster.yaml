# A cluster of three, for this machine's clients. It needs the files secrets/root-password and secrets/cluster-secret,
# and the very first start must be `FIRST_JOINS= docker compose -f compose.cluster.yaml up -d`: see docs/container.md.
x-node: &node
  image: alder
  pull_policy: never
  restart: unless-stopped
  secrets:
    - cluster-secret
    - root-password
  read_only: true
  cap_drop:
    - ALL
  security_opt:
    - no-new-privileges:true
  stop_grace_period: 1m

x-environment: &environment
  ALDER_CLUSTER_LISTEN: ":3390"
  ALDER_CLUSTER_SECRET_FILE: /run/secrets/cluster-secret

services:
  alder1:
    <<: *node
    build: .
    environment:
      <<: *environment
      ALDER_CLUSTER_ADVERTISE: alder1:3390
      # With nobody to join it founds a cluster, which a node that has lost its volume must not do.
      ALDER_JOIN: ${FIRST_JOINS-alder2:3390 alder3:3390}
      ALDER_SUFFIX: ${ALDER_SUFFIX:-dc=example,dc=com}
      ALDER_ROOT_PASSWORD_FILE: /run/secrets/root-password
    ports:
      - 127.0.0.1:${LDAP_PORT_1:-3389}:3389
      - 127.0.0.1:${LDAPS_PORT_1:-3636}:3636
    volumes:
      - data1:/var/lib/alder
      - ./init:/etc/alder/init:ro

  alder2:
    <<: *node
    environment:
      <<: *environment
      ALDER_CLUSTER_ADVERTISE: alder2:3390
      ALDER_JOIN: alder1:3390 alder3:3390
    ports:
      - 127.0.0.1:${LDAP_PORT_2:-4389}:3389
      - 127.0.0.1:${LDAPS_PORT_2:-4636}:3636
    volumes:
      - data2:/var/lib/alder

  alder3:
    <<: *node
    environment:
      <<: *environment
      ALDER_CLUSTER_ADVERTISE: alder3:3390
      ALDER_JOIN: alder1:3390 alder2:3390
    ports:
      - 127.0.0.1:${LDAP_PORT_3:-5389}:3389
      - 127.0.0.1:${LDAPS_PORT_3:-5636}:3636
    volumes:
      - data3:/var/lib/alder

secrets:
  cluster-secret:
    file: ./secrets/cluster-secret
  root-password:
    file: ./secrets/root-password

volumes:
  data1:
  data2:
  data3:
