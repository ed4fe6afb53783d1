# One server, for this machine's clients. It needs the file secrets/root-password: see docs/container.md.
services:
  alder:
    image: alder
    build: .
    restart: unless-stopped
    environment:
      ALDER_SUFFIX: ${ALDER_SUFFIX:-dc=example,dc=com}
      ALDER_ROOT_PASSWORD_FILE: /run/secrets/root-password
    secrets:
      - root-password
    ports:
      - 127.0.0.1:${LDAP_PORT:-3389}:3389
      - 127.0.0.1:${LDAPS_PORT:-3636}:3636
    volumes:
      - data:/var/lib/alder
      - ./init:/etc/alder/init:ro
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    stop_grace_period: 1m

secrets:
  root-password:
    file: ./secrets/root-password

volumes:
  data:
