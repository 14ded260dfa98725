name: Build

on:
  push:
    branches: [main]
    tags: ['v*']
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  # By "docker run", since actions do not run inside an Alpine container on arm64.
  linux:
    name: linux-${{ matrix.arch }} ${{ matrix.libc }}
    runs-on: ${{ matrix.arch == 'arm64' && 'ubuntu-24.04-arm' || 'ubuntu-24.04' }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        arch: [x64, arm64]
        libc: [glibc, musl]
        include:
          - libc: glibc
            image: node:20-bookworm
            tools: apt-get update && apt-get install -y cmake procps redis-server parallel libtext-csv-perl
          - libc: musl
            image: node:20-alpine
            tools: apk add bash cmake coreutils g++ git linux-headers make findutils openssl parallel perl-text-csv procps python3 redis util-linux
    steps:
      - uses: actions/checkout@v5
      - name: Build and test
        # --init reaps the orphans that the tests make.
        run: |
          docker run --rm --init -e CI=true -v "$PWD:/clpr" -w /clpr ${{ matrix.image }} sh -ec '
            ${{ matrix.tools }}
            git config --global --add safe.directory /clpr
            npm run prebuilds
            npm test
            npm run test:package
          '
      - uses: actions/upload-artifact@v4
        with:
          name: prebuild-linux-${{ matrix.arch }}-${{ matrix.libc }}
          path: prebuilds
          if-no-files-found: error

  macos:
    name: darwin-${{ matrix.arch }}
    runs-on: ${{ matrix.arch == 'arm64' && 'macos-15' || 'macos-15-intel' }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        arch: [x64, arm64]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - run: brew install parallel redis
      - run: npm run prebuilds
      - run: npm test
      - run: npm run test:package
      - uses: actions/upload-artifact@v4
        with:
          name: prebuild-darwin-${{ matrix.arch }}
          path: prebuilds
          if-no-files-found: error

  pack:
    needs: [linux, macos]
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - run: npm ci --ignore-scripts
      - run: npm run lint && npm run format:check && npm run typecheck
      - uses: actions/download-artifact@v5
        with:
          pattern: prebuild-*
          path: prebuilds
          merge-multiple: true
      - name: Pack all six prebuilds
        # Artifacts lose their file modes.
        run: |
          chmod +x prebuilds/*/*.guardian
          npm run prepare
          node scripts/prepare-script.mjs off
          npm pack --ignore-scripts
          node scripts/prepare-script.mjs on
          test "$(tar -tzf clpr-*.tgz | grep -cE '^package/prebuilds/.*\.(node|guardian)$')" = 12
      - run: npm run test:package -- clpr-*.tgz
      - uses: actions/upload-artifact@v4
        with:
          name: tarball
          path: clpr-*.tgz
          if-no-files-found: error
