# The builder needs Rust and a C compiler. The runtime needs a shell and a C library no older than the builder's.
ARG BUILDER_IMAGE=rust:1-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILDER_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked --bin alder && cp target/release/alder /alder && rm -r target

FROM ${RUNTIME_IMAGE}
LABEL org.opencontainers.image.title="Alder" \
      org.opencontainers.image.description="A standalone LDAP directory server" \
      org.opencontainers.image.licenses="MPL-2.0"
RUN echo 'alder:x:389:389:Alder:/var/lib/alder:/sbin/nologin' >>/etc/passwd \
    && echo 'alder:x:389:' >>/etc/group \
    && install -d -o 389 -g 389 -m 0700 /var/lib/alder \
    && install -d /etc/alder/init
COPY --from=build /alder /usr/local/bin/alder

ENV ALDER_DATA_DIR=/var/lib/alder \
    ALDER_INIT_DIR=/etc/alder/init \
    ALDER_LISTEN="ldap://:3389 ldaps://:3636"
# By number, so that Kubernetes can tell that it is not root.
USER 389:389
VOLUME /var/lib/alder
EXPOSE 3389 3636
HEALTHCHECK --interval=10s --timeout=10s --start-period=15m CMD ["alder", "status"]
ENTRYPOINT ["alder"]
CMD ["serve"]
