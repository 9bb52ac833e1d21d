# Builds the kernels, and runs the tests with every adapter, the linters and the manual.
name: Tests

on: [push, pull_request]

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: make .venv/dev
      - run: .venv/bin/pip install -r .ci/adapters.txt
      - run: make test
      - run: make lint docs
        if: ${{ !cancelled() }}
