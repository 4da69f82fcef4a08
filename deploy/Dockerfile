# From the project's root: docker build -f deploy/Dockerfile -t palletwise:0.1.0 .
# Another base needs `python` with venv, and `useradd`.
ARG BASE=python:3.11-slim

FROM $BASE AS build
WORKDIR /source
COPY . .
# The versions of the lock file, without its development tools.
RUN grep '^[a-z]' requirements.lock | tr -d '\\' > constraints.txt \
    && python -m venv /opt/palletwise \
    && /opt/palletwise/bin/pip install --no-cache-dir --constraint constraints.txt \
        '.[postgres,cluster,vda5050]'

FROM $BASE
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/palletwise palletwise \
    && install --directory --owner palletwise --group palletwise /var/lib/palletwise /var/cache/palletwise
COPY --from=build /opt/palletwise /opt/palletwise
COPY deploy/warm_up.sh /opt/palletwise/
# Code that is compiled for the build machine's processor would be compiled again on any other.
ENV PATH=/opt/palletwise/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/palletwise \
    NUMBA_CPU_NAME=generic
USER 10001:10001
WORKDIR /var/lib/palletwise
RUN sh /opt/palletwise/warm_up.sh

ENV PALLETWISE_HOST=0.0.0.0 \
    PALLETWISE_HEALTH_PORT=50050
# gRPC, health and metrics. 8080 is for the command `web`, which needs a health check of its own.
EXPOSE 50051 50050 9464 8080
VOLUME /var/lib/palletwise
HEALTHCHECK --interval=10s --timeout=15s --start-period=60s \
    CMD ["palletwise", "health", "--server", "127.0.0.1:50050"]
ENTRYPOINT ["palletwise"]
CMD ["serve"]
