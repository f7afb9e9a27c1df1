FROM python:3.11-slim AS build
WORKDIR /src
COPY requirements/build.txt requirements/serve.txt requirements/
RUN python -m venv /opt/tools && /opt/tools/bin/pip install --no-deps -r requirements/build.txt
RUN python -m venv /opt/moralvote && /opt/moralvote/bin/pip install --no-deps -r requirements/serve.txt
COPY pyproject.toml README.md ./
COPY model_artifacts model_artifacts
COPY app app
RUN /opt/tools/bin/hatchling build --target wheel && /opt/moralvote/bin/pip install --no-deps dist/*.whl

FROM python:3.11-slim
COPY --from=build /opt/moralvote /opt/moralvote
# A container is reached only through a published port, so it listens on all of its addresses.
ENV PATH=/opt/moralvote/bin:$PATH MORALVOTE_HOST=0.0.0.0 MORALVOTE_PORT=8000
USER 65534:65534
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=10s CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['MORALVOTE_PORT']), timeout=4); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["moralvote"]
CMD ["serve"]
