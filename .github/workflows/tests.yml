name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, Quarto ${{ matrix.quarto }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", quarto: "1.10.18" }
          - { os: macos-latest, python: "3.12", quarto: "1.10.18" }
          - { os: windows-latest, python: "3.12", quarto: "1.10.18" }
          # Too old for the PDF, as RStudio's often is.
          - { os: windows-latest, python: "3.11", quarto: "1.8.27" }
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the tests take the last release from git
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: quarto-dev/quarto-actions/setup@v2
        with:
          version: ${{ matrix.quarto }}
      - run: python -m pip install -c constraints.txt -e .
      - run: gbdlib render --to html,pdf,docx
      - run: python -m pip install -c constraints.txt -e ".[test]"
      - run: python -m pytest --numprocesses 2 --dist worksteal
        env:
          CI: "" # so that a test skips for lack of a browser or a locale
      - uses: actions/upload-artifact@v4
        with:
          name: example-${{ matrix.os }}-${{ matrix.quarto }}
          path: outputs/example/report.*
