FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY app app
COPY migrations migrations
COPY docs docs
RUN python -m venv /opt/wordbet \
    && /opt/wordbet/bin/pip install --no-cache-dir --constraint constraints.txt '.[cluster]'

FROM python:3.11-slim
# For Chinese, Japanese and Korean names in PDF charts.
RUN apt-get update && apt-get install -y --no-install-recommends fonts-wqy-microhei && rm -rf /var/lib/apt/lists/*
# A new volume takes its owner from the folder that it covers.
RUN useradd --uid 1000 --create-home wordbet && install -d -o wordbet /data /home/wordbet/numba
COPY --from=build /opt/wordbet /opt/wordbet
ENV PATH=/opt/wordbet/bin:$PATH WORDBET_DATA_DIR=/data NUMBA_CACHE_DIR=/home/wordbet/numba
USER wordbet
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz')"]
CMD ["wordbet", "serve", "--host", "0.0.0.0"]
