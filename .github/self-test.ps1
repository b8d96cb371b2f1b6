# Runs Self-test in the installed add-in, and copies its report to the current folder.
$ErrorActionPreference = 'Stop'
$report = Join-Path $env:LOCALAPPDATA 'xlreserve\self-test.txt'
Remove-Item $report -ErrorAction SilentlyContinue

$excel = New-Object -ComObject Excel.Application
try {
    $excel.Visible = $true
    # An Excel that a script starts does not open the files in its start-up folder.
    $null = $excel.Workbooks.Open((Join-Path $excel.StartupPath 'xlreserve.xlam'))
    $null = $excel.Workbooks.Add()
    # Time for Excel to load the ribbon, and afterwards for its timer, which is the last check.
    Start-Sleep -Seconds 5
    $excel.Run("'xlreserve.xlam'!XlreserveSelfTest")
    Start-Sleep -Seconds 10
}
finally {
    if (Test-Path $report) { Copy-Item $report 'self-test.txt' }
    $excel.DisplayAlerts = $false
    $excel.Quit()
}

Get-Content 'self-test.txt'
if (Select-String -Path 'self-test.txt' -Pattern '^Fail' -Quiet) { exit 1 }
