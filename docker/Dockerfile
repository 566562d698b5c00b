# Build from the repository's root: docker build -f docker/Dockerfile -t heatgrid-twin .
FROM python:3.12.11-slim-bookworm

RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir --constraint /source/constraints.txt /source

RUN useradd --uid 1000 --create-home twin && install -d -o twin -g twin /data
USER 1000:1000
WORKDIR /data
ENV PYTHONUNBUFFERED=1
# Compiles the engine, which each new container would otherwise do.
RUN python -c "import twin; twin.Simulation('small')"

ENTRYPOINT ["twin"]
CMD ["--help"]
