name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # The last one becomes python3.
          python-version: |
            3.13
            3.11
          cache: pip
      - run: echo "SLEEPBENCH_DATA=$HOME/sleepbench-data" >> "$GITHUB_ENV"
      - uses: actions/cache@v4
        with:
          path: ~/sleepbench-data
          key: data-${{ hashFiles('data_manifests/*.toml') }}
          restore-keys: data-
      - name: Download the data
        run: make .venv/.installed && .venv/bin/sleepbench data fetch
      - run: bash .ci/run
        env:
          # Some sets have no download address. Their figures are listed, and not required.
          CHECK_ARGS: --only-fetchable
      - name: Gather the reports
        run: mkdir site && cp reports/*.html reports/results.json site/
      - uses: actions/upload-pages-artifact@v3
        with:
          path: site

  publish:
    if: github.ref == 'refs/heads/main'
    needs: check
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v4
