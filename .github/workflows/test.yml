# The tests, on the oldest Python and dependencies that pyproject.toml allows, and on the newest that there are.
name: Test

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # the newest change without a commit

permissions:
  contents: read

jobs:
  test:
    name: Python ${{ matrix.python }}, ${{ matrix.resolution }}
    runs-on: ubuntu-24.04
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", resolution: lowest-direct }
          - { python: "3.x", resolution: highest }
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: sudo apt-get update && sudo apt-get install -y libimage-exiftool-perl libjxl-tools
      - name: Install, with the package's own dependencies pinned at that end of their range
        run: |
          python -m pip install uv
          uv pip compile pyproject.toml --all-extras --no-deps --resolution ${{ matrix.resolution }} -o pins.txt
          uv pip install --system --constraints pins.txt --group test .
      - run: python -m pytest
