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
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      # Timing drift fails only under the snapshots' compiler, and some bugs show as nothing else.
      - run: |
          version=$(awk '$1 == "rustc" { print $2 }' captures/hk1628/start_up@emulated.snap)
          rustup toolchain install "$version" --profile minimal
          rustup default "$version"
      - run: ci/bugs
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: bugs
          path: target/bugs/logs

  long:
    strategy:
      fail-fast: false
      matrix:
        check: [emulated, soak, jitter, installs]
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: ci/${{ matrix.check }}
      - if: ${{ failure() }}
        uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.check }}
          path: target/hil
