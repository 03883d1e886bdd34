FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
# The build hook brings its own Node.js and builds the page into the package.
RUN python -m venv /opt/hopfscope && /opt/hopfscope/bin/pip install --no-cache-dir .

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home hopfscope && install -d -o hopfscope /data /var/cache/hopfscope
COPY --from=build /opt/hopfscope /opt/hopfscope
ENV PATH=/opt/hopfscope/bin:$PATH \
    HOPFSCOPE_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/var/cache/hopfscope
USER 10001
WORKDIR /home/hopfscope
# Kernels are compiled for this processor. On another kind they compile again at first start.
RUN hopfscope compile
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["hopfscope", "health"]
CMD ["hopfscope", "serve", "--host", "0.0.0.0", "--port", "8000"]
