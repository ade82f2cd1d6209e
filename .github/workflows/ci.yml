name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 70
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile default && rustup default 1.95
      - uses: Swatinem/rust-cache@v2
      - run: .ci/run

  binaries:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 70
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - uses: Swatinem/rust-cache@v2
      - run: cargo install --locked --path . --root dist --target-dir target
      - run: dist/bin/horizon-globe stats
      - run: cp LICENSE-MIT LICENSE-APACHE dist/bin && cp assets/README.md dist/bin/CREDITS.md
      # An artifact loses the executable bit, and an archive keeps it.
      - run: tar -czf horizon-globe-${{ runner.os }}-${{ runner.arch }}.tar.gz -C dist/bin .
      - uses: actions/upload-artifact@v4
        with:
          name: horizon-globe-${{ runner.os }}-${{ runner.arch }}
          path: horizon-globe-*.tar.gz
