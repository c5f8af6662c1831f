FROM python:3.11.14-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/drytwin \
    && /opt/drytwin/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11.14-slim-bookworm
COPY --from=build /opt/drytwin /opt/drytwin
RUN useradd --uid 10001 --home-dir /data --no-create-home drytwin && install -d -o drytwin -g drytwin /data
# Only /data is writable, so the compiled models are kept there.
ENV PATH=/opt/drytwin/bin:$PATH NUMBA_CACHE_DIR=/data/.cache/numba DRYTWIN_LOG_FORMAT=json
USER 10001
WORKDIR /data
ENTRYPOINT ["drytwin"]
