# From the top of the repository: docker build -f deploy/Dockerfile -t ordertrail .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY events events
COPY recovery recovery
COPY service service
RUN python -m venv /opt/ordertrail \
    && /opt/ordertrail/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home --home-dir /var/lib/ordertrail --shell /usr/sbin/nologin ordertrail
COPY --from=build /opt/ordertrail /opt/ordertrail
ENV PATH=/opt/ordertrail/bin:$PATH
USER 10001
WORKDIR /var/lib/ordertrail
EXPOSE 8470
ENTRYPOINT ["ordertrail"]
CMD ["run", "/etc/ordertrail/ordertrail.toml"]
