# From the root of the repository:
#   docker build --file deploy/container/Dockerfile --tag lockstep .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --package lockstep \
    && deploy/container/lay-out-root target/release/lockstep /image

FROM scratch
COPY --from=build /image /
USER 65532:65532
# Beyond loopback the service starts only with keys, so pass LOCKSTEP_API_KEYS.
ENV LOCKSTEP_LISTEN=0.0.0.0:7878 \
    LOCKSTEP_STORE=/var/lib/lockstep \
    LOCKSTEP_LOG_FORMAT=json
VOLUME /var/lib/lockstep
EXPOSE 7878
ENTRYPOINT ["/usr/bin/lockstep"]
CMD ["serve"]
