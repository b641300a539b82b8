# docker build -f ci/Dockerfile -t beetle-ci . && docker run --init -v "$PWD/runs:/beetle/runs" beetle-ci
FROM ubuntu:24.04
COPY ci/install-ubuntu.sh ci/install-screen.sh /
RUN /install-ubuntu.sh && /install-screen.sh && rm -rf /var/lib/apt/lists/*
WORKDIR /beetle
COPY . .
RUN python3 -m venv /venv && \
    /venv/bin/pip install --no-cache-dir --constraint requirements.lock . pytest hypothesis psutil
ENV PATH=/venv/bin:$PATH
CMD ["ci/fly.sh"]
