# The gateway. docs/gateway.md says how to run it.
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --locked --release --package gutentag

FROM debian:bookworm-slim
# The roots are for a Redis behind TLS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /source/target/release/gutentag /usr/local/bin/
USER 65534:65534
EXPOSE 8080
ENTRYPOINT ["gutentag", "serve", "--listen", "0.0.0.0:8080"]
