name: Benchmark

on:
  pull_request:
    paths: ["csrc/**", "jdiode/**", "benchmarks/**", "setup.py"]

permissions:
  contents: read

jobs:
  against-base:
    # Runners differ by far more than a regression does, so both sides run on one, in turn.
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    env:
      TRACKED: test_hot_loop or (test_solvers and test_jdiode) or test_scalar_call
      STORE: ${{ github.workspace }}/timings
    steps:
      - uses: actions/checkout@v5
        with:
          path: base
          ref: ${{ github.event.pull_request.base.sha }}
      - uses: actions/checkout@v5
        with:
          path: change
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Build both
        run: |
          for side in base change; do
            python -m venv "venv-$side"
            "venv-$side/bin/pip" install --quiet "./$side" pytest pytest-benchmark
          done
      - name: Time the base
        working-directory: base
        run: ../venv-base/bin/pytest benchmarks -k "$TRACKED" --benchmark-storage "$STORE" --benchmark-save base
      - name: Time the change, and fail if anything is a tenth slower
        working-directory: change
        shell: bash
        run: |
          status=0
          ../venv-change/bin/pytest benchmarks -k "$TRACKED" --benchmark-storage "$STORE" \
            --benchmark-compare --benchmark-compare-fail min:10% --benchmark-columns min \
            2>&1 | tee report.txt || status=$?
          { echo '```'; cat report.txt; echo '```'; } >> "$GITHUB_STEP_SUMMARY"
          exit "$status"
