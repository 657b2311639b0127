# A tag such as v0.1.0 drafts a release with an archive and a wheel per platform, and the kits for Java and .NET.
# If the variable IMAGE holds an image's full name, the image is pushed there too. Where the workflow's own token
# does not open that registry, set the secrets REGISTRY_USER and REGISTRY_PASSWORD.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

env:
  RUSTUP_TOOLCHAIN: "1.95"

defaults:
  run:
    shell: bash

jobs:
  archive:
    strategy:
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: packaging/static && packaging/archive
      - name: Check that the binary is this version and passes its scenarios
        run: |
          test "$(dist/mock-ti --version)" = "mock-ti ${GITHUB_REF_NAME#v}"
          dist/mock-ti run
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Build the wheel, and check that its command runs
        run: |
          python -m pip install hatchling==1.33.0
          PYTHON=python packaging/kits dist python
          python -m pip install dist/*.whl
          mock-ti --version
      - name: Build the kits that fit every platform
        if: matrix.os == 'ubuntu-24.04'
        run: JAVA_HOME=$JAVA_HOME_17_X64 packaging/kits dist java dotnet
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.os }}
          path: |
            dist/mock-ti-*
            dist/*.whl
            dist/*.nupkg
          if-no-files-found: error

  image:
    if: vars.IMAGE != ''
    needs: archive
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      packages: write
    env:
      IMAGE: ${{ vars.IMAGE }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v5
        with:
          path: dist
          merge-multiple: true
      - name: Log in
        env:
          REGISTRY_USER: ${{ secrets.REGISTRY_USER || github.actor }}
          REGISTRY_PASSWORD: ${{ secrets.REGISTRY_PASSWORD || github.token }}
        run: docker login "${IMAGE%%/*}" --username "$REGISTRY_USER" --password-stdin <<<"$REGISTRY_PASSWORD"
      - name: Push an image for both processors
        run: |
          version=${GITHUB_REF_NAME#v}
          for pair in x86_64:amd64 aarch64:arm64; do
            name=mock-ti-$version-${pair%:*}-unknown-linux-gnu
            tar -xzf "dist/$name.tar.gz" -C dist --strip-components 1 "$name/mock-ti"
            docker build --platform "linux/${pair#*:}" --tag "$IMAGE:$version-${pair#*:}" --push .
          done
          docker buildx imagetools create --tag "$IMAGE:$version" --tag "$IMAGE:latest" "$IMAGE:$version"-{amd64,arm64}

  release:
    needs: archive
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          merge-multiple: true
      - name: Draft the release
        env:
          GH_REPO: ${{ github.repository }}
          GH_TOKEN: ${{ github.token }}
        run: |
          files=(*)
          sha256sum "${files[@]}" >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes "${files[@]}" SHA256SUMS
