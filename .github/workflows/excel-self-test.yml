# Installs the add-in in a real Excel, runs Self-test and keeps its report. It has not been run.
# GitHub's own runners have no Excel. docs/excel-checklist.md says how to set one up.
name: Self-test in Excel

on: workflow_dispatch

permissions:
  contents: read

jobs:
  self-test:
    runs-on: [self-hosted, windows, excel]
    timeout-minutes: 30
    defaults:
      run:
        shell: powershell
    steps:
      - uses: actions/checkout@v4
      - name: Install
        shell: cmd
        # The installer ends with a pause.
        run: call installer\install.cmd <nul
      - name: Self-test
        timeout-minutes: 15
        run: .github\self-test.ps1
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: self-test
          path: self-test.txt
      - name: Uninstall
        if: always()
        shell: cmd
        run: call installer\uninstall.cmd <nul
