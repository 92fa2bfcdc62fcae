name: ci

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      # hil comes from the driver's own commit, and is compiled only when that changes.
      - name: Find hil's source
        id: hil
        run: |
          source=$(sed -n '/^name = "led162x"/,/^$/s/^source = "git+\(.*\)"/\1/p' Cargo.lock)
          : "${source:?take led162x from a git URL, as README.md shows}"
          printf 'url=%s\ncommit=%s\n' "${source%%[?#]*}" "${source##*#}" >>"$GITHUB_OUTPUT"
      - uses: actions/cache/restore@v5
        id: cache
        with:
          path: ~/.cargo/bin/hil
          key: hil-${{ runner.arch }}-${{ steps.hil.outputs.commit }}
      - name: Install hil
        if: ${{ steps.cache.outputs.cache-hit != 'true' }}
        env:
          URL: ${{ steps.hil.outputs.url }}
          COMMIT: ${{ steps.hil.outputs.commit }}
        run: cargo install --locked --git "$URL" --rev "$COMMIT" hil-runner
      # It is saved at once, so that a red test does not lose it.
      - uses: actions/cache/save@v5
        if: ${{ steps.cache.outputs.cache-hit != 'true' }}
        with:
          path: ~/.cargo/bin/hil
          key: ${{ steps.cache.outputs.cache-primary-key }}
      - name: Install the Pico's target
        run: |
          rustup target add thumbv6m-none-eabi
          sed -i '/--sysroot=/d' .cargo/config.toml
      - run: cargo fmt --check
      - run: cargo clippy --locked -- -D warnings
      - run: cargo test-host --locked
      - run: cargo build --release --locked
      - run: hil test oven.toml
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v7
        with:
          name: report
          path: target/hil
