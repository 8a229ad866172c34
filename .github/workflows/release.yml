# Builds breathd for Linux, macOS and Windows. A tag such as v0.1.0 attaches the archives to a draft
# release; a manual run only keeps them as artifacts. This workflow has not yet been run.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          # A program needs the C library of the system that built it, or a later one. This image has glibc 2.35,
          # so its archives start on Ubuntu 22.04, Debian 12 and Raspberry Pi OS.
          - { os: ubuntu-24.04, container: "buildpack-deps:jammy", target: x86_64-unknown-linux-gnu }
          - { os: ubuntu-24.04-arm, container: "buildpack-deps:jammy", target: aarch64-unknown-linux-gnu }
          - { os: macos-latest, target: aarch64-apple-darwin }
          # Built on Apple silicon, where Rosetta runs its tests.
          - { os: macos-latest, target: x86_64-apple-darwin }
          - { os: windows-latest, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    env:
      TARGET: ${{ matrix.target }}
      # The oldest that the sound library supports.
      MACOSX_DEPLOYMENT_TARGET: "14.2"
      # Spares Windows users the Visual C++ runtime.
      CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS: -C target-feature=+crt-static
    steps:
      - uses: actions/checkout@v6
      - if: runner.os == 'Linux'
        run: |
          apt-get update && apt-get install -y libasound2-dev pkg-config python3
          curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --default-toolchain none
          echo "$HOME/.cargo/bin" >> "$GITHUB_PATH"
      - run: rustup toolchain install stable --profile minimal --no-self-update --target "$TARGET"
      - if: matrix.target == 'x86_64-apple-darwin'
        run: softwareupdate --install-rosetta --agree-to-license
      - run: cargo +stable test --locked --target "$TARGET"
      - run: cargo +stable build --release --locked --target "$TARGET"
      - name: Check that its version is the tag's
        run: |
          version=$("target/$TARGET/release/breathd" --version)
          [ "$GITHUB_REF_TYPE" != tag ] || [ "$version" = "breathd ${GITHUB_REF_NAME#v}" ]
      - name: Check that it needs no newer glibc than 2.35
        if: runner.os == 'Linux'
        run: |
          newest=$( (echo GLIBC_2.35; objdump -T "target/$TARGET/release/breathd" | grep -o 'GLIBC_[0-9.]*') | sort -V | tail -n 1)
          [ "$newest" = GLIBC_2.35 ]
      - run: scripts/try-demo "target/$TARGET/release/breathd"
      - name: Pack it with the patches and the manual
        run: |
          name="breathd-$TARGET"
          mkdir "$name" dist
          cp -R README.md CREDITS.md LICENSE-* browser config docs max puredata touchdesigner "$name"
          python3 scripts/licences.py "$TARGET" > "$name/LICENSES-OF-DEPENDENCIES.txt"
          if [ "$RUNNER_OS" = Windows ]; then
            cp "target/$TARGET/release/breathd.exe" "$name"
            7z a "dist/$name.zip" "$name"
          else
            cp "target/$TARGET/release/breathd" "$name"
            tar -czf "dist/$name.tar.gz" "$name"
          fi
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.target }}
          path: dist/*
          if-no-files-found: error

  publish:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@v7
        with:
          merge-multiple: true
      - run: sha256sum breathd-* > SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes breathd-* SHA256SUMS
