# Tests the library, the command and the Python package on Linux, macOS and Windows.
name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
  # A release runs these tests first.
  workflow_call:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  CARGO_INCREMENTAL: "0"
  # A fixed version, since each new Clippy brings new warnings.
  RUSTUP_TOOLCHAIN: 1.95.0

jobs:
  linux:
    name: Every check, on Linux
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v5
        with:
          # The checks install from this repository by git.
          fetch-depth: 0
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install Rust
        run: >-
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --no-self-update --profile minimal
          --component clippy,rustfmt --target aarch64-unknown-linux-gnu
      - name: Install MPI and the tools for aarch64
        run: |
          sudo apt-get update
          sudo apt-get install --yes --no-install-recommends \
            libopenmpi-dev openmpi-bin libclang-dev gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
      - name: Let the runner's Chromium start its sandbox
        run: sudo sysctl --write kernel.apparmor_restrict_unprivileged_userns=0
      - run: .ci/run

  rust:
    name: Rust on ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
      - name: Install Rust
        run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --no-self-update --profile minimal
      - run: cargo test --locked --no-fail-fast

  python:
    name: Python ${{ matrix.python }} on ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        # The oldest Python gets ArviZ 0, and the newest gets ArviZ 1.
        python: ["3.11", "3.x"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      FORESAMPLE_COMMAND: ${{ github.workspace }}/target/debug/foresample${{ matrix.os == 'windows-latest' && '.exe' || '' }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Install Rust
        run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --no-self-update --profile minimal
      - run: cargo build --locked
      - run: python -m pip install --requirement python/requirements-dev.txt .
      - run: python -m pytest
