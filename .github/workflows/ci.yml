name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  run:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run
        env:
          # PyPI's torch for Linux brings several gigabytes of CUDA, which no test uses.
          PIP_EXTRA_INDEX_URL: https://download.pytorch.org/whl/cpu
