FROM python:3.12-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends \
        busybox gcc gcc-aarch64-linux-gnu git libc6-dev make openssh-client openssh-server qemu-user \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /flightsw
COPY . .
RUN make .venv/installed-dev

ENTRYPOINT ["make"]
CMD ["pil"]
