name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install nec2c, without which its tests are skipped
        if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y nec2c
      - name: The README's test command
        if: runner.os != 'Windows'
        run: bash -c "$(grep -m 1 '&& .venv/bin/pytest' README.md)"
      - name: The README's test command for Windows, in Windows PowerShell 5.1
        if: runner.os == 'Windows'
        shell: powershell
        run: |
          $found = Select-String -Path README.md -SimpleMatch -List -Pattern '&& .venv\Scripts\pytest'
          # The launcher would take the runner's newest Python, and not the one set up above.
          Invoke-Expression $found.Line.Replace('"py ', '"python ')
          exit $LASTEXITCODE
      - name: The slow tests, which that command leaves out
        run: .venv/${{ runner.os == 'Windows' && 'Scripts' || 'bin' }}/pytest -n 2 --dist loadfile -m slow
      - name: The benchmarks' tools, at their smallest sizes
        if: runner.os == 'Linux'
        run: FASTFAA_BENCH_SMALL=1 .venv/bin/pytest -n 2 --dist loadfile -m slow benchmarks

  autodiff:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -e ".[test,jax,torch]"
      - run: python -c "import fastfaa.jax, fastfaa.torch"
      - run: pytest tests/autodiff tests/test_docs.py -k "autodiff or drop-in"

  docs:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install ".[docs,asv]"
      - run: sphinx-build -W docs build/docs
      - run: asv publish --html-dir build/docs/history
      - uses: actions/upload-artifact@v4
        with:
          name: site
          path: build/docs

  compare:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install -e .
      - name: Compare with the base of the pull request
        env:
          BASE: ${{ github.event.pull_request.base.sha }}
        run: python -m benchmarks.compare "$BASE"
