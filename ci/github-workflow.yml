# Copy this to .github/workflows/convergence.yml in your solver's repository, and set the four
# variables. docs/gate.md says how to write the plugin and record the baseline.
name: convergence
on: [push, pull_request]
permissions:
  contents: read
env:
  TIGHTGAP: git+https://github.com/OWNER/tightgap@COMMIT  # where pip finds it; pin a commit
  PLUGIN: benchmarks/my_solver.py
  BASELINE: benchmarks/baseline.json
  DATASET: sensing
jobs:
  gate:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install
        run: pip install "$TIGHTGAP" .
      - name: Run the benchmark
        run: |
          tightgap init "$RUNNER_TEMP/benchmark"
          benchopt run "$RUNNER_TEMP/benchmark" --solver "$PLUGIN" --dataset "$DATASET" \
            --no-cache --no-plot --no-timeout --output "$RUNNER_TEMP/results/run.parquet"
      - name: Check convergence
        run: tightgap check "$RUNNER_TEMP/results" --baseline "$BASELINE" --markdown "$GITHUB_STEP_SUMMARY"
      - name: Write the report
        if: ${{ !cancelled() }}
        run: tightgap report "$RUNNER_TEMP/results" --output "$RUNNER_TEMP/results/report.html"
      - uses: actions/upload-artifact@v6
        if: ${{ !cancelled() }}
        with:
          name: convergence
          path: ${{ runner.temp }}/results
