# From the repository's root: docker build --file docker/Dockerfile --tag labelbroker .

FROM python:3.11-slim AS build
# Without bytecode, which the service's user could not write, every start would compile it anew.
ENV UV_COMPILE_BYTECODE=1 \
    UV_NO_CACHE=1
WORKDIR /src
COPY constraints.txt ./
# constraints.txt pins the version.
# hadolint ignore=DL3013
RUN pip install --no-cache-dir --constraint constraints.txt --target /opt/uv uv
COPY pyproject.toml README.md ./
COPY alembic alembic
COPY service service
RUN python -m venv --without-pip /opt/labelbroker \
    && /opt/uv/bin/uv pip install --python /opt/labelbroker --constraint constraints.txt \
        ".[postgres,parquet,statistical]"

FROM python:3.11-slim
RUN useradd --uid 10001 --no-log-init --create-home --home-dir /data labelbroker
COPY --from=build /opt/labelbroker /opt/labelbroker
ENV PATH=/opt/labelbroker/bin:$PATH \
    LABELBROKER_HOST=0.0.0.0 \
    LABELBROKER_PORT=8000 \
    LABELBROKER_DATABASE_URL=sqlite:////data/labelbroker.db
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['LABELBROKER_PORT'])); c.request('GET', '/readyz'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["labelbroker"]
CMD ["serve"]
