# For a tag such as v0.3.0, builds the wheels and the command, and attaches them to a draft release.
# Started by hand, it only builds them.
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
  test:
    uses: ./.github/workflows/test.yml

  build:
    name: Build for ${{ matrix.target }}
    strategy:
      fail-fast: false
      matrix:
        # Each runner has its target's processor, so that it can try what it builds.
        include:
          - { os: ubuntu-22.04, target: x86_64-unknown-linux-gnu }
          - { os: ubuntu-22.04-arm, target: aarch64-unknown-linux-gnu }
          - { os: macos-15-intel, target: x86_64-apple-darwin }
          - { os: macos-latest, target: aarch64-apple-darwin }
          - { os: windows-latest, target: x86_64-pc-windows-msvc, ending: .exe }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      TARGET: ${{ matrix.target }}
      COMMAND: foresample${{ matrix.ending }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Build the command, and check its version against the tag
        run: |
          rustup toolchain install stable --no-self-update --profile minimal
          cargo +stable build --locked --release
          version=$("target/release/$COMMAND" --version | awk '{ print $2; exit }')
          if [ "$GITHUB_REF_TYPE" = tag ] && [ "$GITHUB_REF_NAME" != "v$version" ]; then
            echo "The tag is $GITHUB_REF_NAME, but Cargo.toml has the version $version." >&2
            exit 1
          fi
          folder=foresample-$version-$TARGET
          mkdir dist "$folder"
          cp "target/release/$COMMAND" LICENSE README.md "$folder"
          tar -czf "dist/$folder.tar.gz" "$folder"
      # One wheel serves every Python from 3.11 on. On Linux it is built in a manylinux container.
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          manylinux: "2_28"
          args: --release --out dist
      - name: Check that the wheel and the command give the same samples
        run: |
          python -m pip install dist/*.whl
          "target/release/$COMMAND" torus:16x16 --beta 0.3 --seed 1 --json >result.json
          python - <<'END'
          import json, foresample
          expected = json.load(open("result.json", encoding="utf-8"))["digest"]
          assert foresample.sample("torus:16x16", beta=0.3, seed=1).digest == expected
          END
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist
          if-no-files-found: error

  draft:
    name: Draft the release
    if: github.event_name == 'push'
    needs: [test, build]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --draft --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
