# From the repository's root: docker build -f deploy/docker/Dockerfile -t ludolph:0.3.0 .

FROM rust:1.95-bookworm AS build
# Debian drops a version when it has a fix for it, so pinning one would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends m4 \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY . .
# The build has no .git, so `--build-arg LUDOLPH_COMMIT=$(git rev-parse HEAD)` gives --version its commit.
ARG LUDOLPH_COMMIT
RUN cargo build --locked --release \
    && scripts/notices >NOTICES

FROM debian:bookworm-slim
# The certificates are for PostgreSQL over TLS, and curl is for the health check.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --home-dir /var/lib/ludolph --shell /usr/sbin/nologin ludolph \
    && install -d -m 700 -o ludolph -g ludolph /var/lib/ludolph
COPY --from=build /src/target/release/ludolph /usr/bin/
COPY --from=build /src/LICENSE /src/NOTICES /usr/share/doc/ludolph/
COPY deploy/docker/healthcheck /usr/local/bin/

USER 10001:10001
ENV LUDOLPH_LISTEN=0.0.0.0:50051
ENV LUDOLPH_DB=/var/lib/ludolph/ludolph.db
VOLUME /var/lib/ludolph
EXPOSE 50051
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["/usr/local/bin/healthcheck"]
ENTRYPOINT ["/usr/bin/ludolph"]
CMD ["serve"]
