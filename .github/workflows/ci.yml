name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # The checks against the first release need its commit.
      - run: .ci/run

  cross:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: .ci/cross

  fuzz:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: cargo install --locked --debug cargo-fuzz
      - run: SANITIZER=none PROFILE=dev fuzz/run 10

  # Most end-to-end tests need GNU's programs and strace, so they run only on Linux.
  macos:
    runs-on: macos-15
    steps:
      - uses: actions/checkout@v4
      - run: cargo clippy --locked --workspace --all-targets -- -D warnings
      - run: cargo test --locked --package pleat-format --package pleat-codec --package pleat-archive
      - name: Pack, check and extract a tree
        run: |
          cargo run --locked --bin pleat -- --parity 5 -o "$RUNNER_TEMP/spec.pleat" spec
          cargo run --locked --bin unpleat -- -t "$RUNNER_TEMP/spec.pleat"
          cargo run --locked --bin unpleat -- -C "$RUNNER_TEMP/out" "$RUNNER_TEMP/spec.pleat"
          diff -r spec "$RUNNER_TEMP/out/spec"
