name: scheduled

# The checks that take too long for every push.
on:
  schedule:
    - cron: "23 3 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  bugs:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - run: ci/pin-compiler
      - run: ci/bugs
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v7
        with:
          name: bugs
          path: target/bugs/logs

  long:
    strategy:
      fail-fast: false
      matrix:
        check: [api, soak, jitter, sniffer, installs, examples, app-bugs, explorer, mutations, labgrid/test, avr/peers bench, host/bench, report bench]
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
          fetch-depth: 0 # ci/api needs the last release.
      - if: ${{ matrix.check == 'mutations' }}
        run: ci/pin-compiler
      - if: ${{ matrix.check == 'report bench' }}
        run: ci/install
      - run: ci/${{ matrix.check }}
      - if: ${{ failure() }}
        uses: actions/upload-artifact@v7
        with:
          name: long-${{ strategy.job-index }}
          path: target/hil

  programs:
    runs-on: ubuntu-latest
    container: rust:trixie # The pico-sdk and MicroPython come from Debian.
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - run: rustup component add clippy rustfmt
      - run: ci/programs/fetch
      - run: ci/programs/build
      - run: ci/programs/test
      - run: ci/programs/first-tests
      - run: ci/programs/edges
      - run: ci/release
      - run: ci/programs/bench
      - if: ${{ failure() }}
        uses: actions/upload-artifact@v7
        with:
          name: programs
          path: target/programs/results
