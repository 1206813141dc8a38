FROM python:3.12-slim-bookworm

WORKDIR /flightsw
COPY . .
RUN .ci/packages && make .venv/installed-dev

ENTRYPOINT ["make"]
CMD ["pil"]
