Attribute VB_Name = "XlrSelfTest"
' The checks that only a real Excel can make. They work in a new workbook, and build on each other.
Option Explicit
Option Private Module

Private Const ORIGINS As Long = 8
Private Const FIRST_ROW As Long = 4
Private Const PERCENTILE As String = "=RESPCTL(Data!A1:I9,0.9,""mack"")"

Private checks As Worksheet
Private data As Worksheet
Private work As Worksheet
Private results As Worksheet
' A row for each check. The last is the timer's.
Private outcomes As Range

' Gives a summary. The workbook and the report list each check.
Public Function XlreserveSelfTest() As String
    Dim titles As Variant, number As Long, outcome As String, failures As Long
    On Error GoTo failed
    XlrCheckIdle
    titles = Array("Python starts, and its version is the add-in's", _
        "A function gives the right figure", "A failure is a real error, and XLRWHY explains it", _
        "XLRWHY follows a cell that has moved", "An error in a triangle is refused", _
        "Whole columns can be given", "A table fills its cells", "A legacy array formula works", _
        "A table of text arrives whole", "The Function Wizard takes its help", _
        "A run adds charts, even if Excel is set not to copy them", "A changed input raises the warning", _
        "Re-run all follows a triangle that has grown", "A formula into the results follows its row", _
        "Refreshed charts draw on their own sheet", "Excel's settings are as they were", _
        "A stopped Python is started again", "The ribbon is kept, and can be found again", _
        "Cells are not taken for the Function Wizard", "A function waits for its inputs", _
        "An alias works beside a name that hides its function", _
        "Repair links mends a hidden function", "A review arrives with its charts and hidden keys", _
        "Re-run all keeps a selection, under manual calculation", _
        "The review is whole again, and links to no other file")
    XlrStartReport
    Prepare
    For number = 0 To UBound(titles)
        outcome = OutcomeOf(number)
        If outcome <> "Pass" Then failures = failures + 1
        checks.Cells(FIRST_ROW + number, 1).Value2 = titles(number)
        checks.Cells(FIRST_ROW + number, 2).Value2 = XlrLiteral(outcome)
    Next number
    checks.Cells(FIRST_ROW + number, 1).Value2 = "Excel's timer reaches the add-in"
    Set outcomes = checks.Cells(FIRST_ROW, 1).Resize(number + 1, 2)
    outcomes.Cells(number + 1, 2).Value2 = "Fail, unless this changes within a few seconds"
    checks.Activate
    XlreserveSelfTest = (number - failures) & " of " & number & " checks passed. " & _
        XlrSaveReport(outcomes)
    Application.OnTime Now + TimeSerial(0, 0, 1), XlrMacroName("XlrSelfTestTimer")
    Exit Function
failed:
    XlreserveSelfTest = XlrReason(Err.Number, Err.Description)
End Function

Public Sub XlrSelfTestTimer()
    XlrSwapCancelKey xlDisabled
    ' The workbook may have been closed by now.
    On Error Resume Next
    outcomes.Cells(outcomes.Rows.Count, 2).Value2 = "Pass"
    If Err.Number = 0 Then XlrSaveReport outcomes
End Sub

Private Sub Prepare()
    Set checks = Application.Workbooks.Add(xlWBATWorksheet).Worksheets(1)
    checks.Name = "Checks"
    checks.Range("A1").Value2 = "xlreserve " & XLR_VERSION & " self-test"
    checks.Range("A1").Font.Bold = True
    checks.Range("A2").Value2 = XlrAboutExcel()
    checks.Columns(1).ColumnWidth = 56
    Set data = XlrNewSheet(checks.Parent)
    data.Name = "Data"
    Set work = XlrNewSheet(checks.Parent)
    work.Name = "Work"
    WriteTriangle ORIGINS
End Sub

' Made-up losses that rise unevenly. A larger size adds a diagonal and changes nothing else.
Private Sub WriteTriangle(ByVal size As Long)
    Dim origin As Long, age As Long, paid As Double
    data.Range("A1").Value2 = "Origin"
    For origin = 1 To size
        data.Cells(1, origin + 1).Value2 = origin
        data.Cells(origin + 1, 1).Value2 = 2000 + origin
        paid = 0
        For age = 1 To size + 1 - origin
            paid = paid + Int((9000 + 400 * ((origin * 7 + age * age * 3) Mod 11)) / age ^ 1.5)
            data.Cells(origin + 1, age + 1).Value2 = paid
        Next age
    Next origin
End Sub

Private Function OutcomeOf(ByVal number As Long) As String
    On Error GoTo failed
    OutcomeOf = IIf(Passes(number), "Pass", "Fail")
    Exit Function
failed:
    OutcomeOf = "Fail: " & XlrReason(Err.Number, Err.Description)
End Function

Private Function Passes(ByVal number As Long) As Boolean
    Select Case number
        Case 0: Passes = IsArray(XlrAsk("ping", Empty))
        Case 1: Passes = Abs(Entered("A1", "=ZEFF(0.99,5)") - 6.4215) < 0.00005
        Case 2: Passes = CStr(Entered("A2", "=ZEFF(2,5)")) = CStr(CVErr(xlErrNum)) And Explains("A2")
        Case 3
            work.Rows(1).Insert
            Passes = Explains("A3")
        Case 4: Passes = RefusesErrors()
        Case 5: Passes = Entered("A4", "=RESPCTL(Data!A:I,0.9,""mack"")") = Entered("A5", PERCENTILE)
        Case 6
            Entered "D1:I10", "=RESERVE(Data!A1:I9,""mack"")"
            Passes = work.Range("D10").Value2 = "Total"
        Case 7
            work.Range("D12:I21").FormulaArray = "=RESERVE(Data!A1:I9,""mack"")"
            work.Calculate
            Passes = work.Range("G21").Value2 = work.Range("G10").Value2 And work.Range("G21").Value2 > 0
        Case 8: Passes = Entered("A6", "=INDEX(RESNOTES(Data!A1:I9,""mack""),1,1)") = "Note"
        Case 9: Passes = XlrRegisterHelp()
        Case 10: Passes = Simulates()
        Case 11
            WriteTriangle ORIGINS + 1
            Passes = Warning() <> ""
        Case 12
            Require XlreserveRerunAll(checks.Parent)
            Passes = Warning() = "" And checks.Parent.Sheets.Count = 6
        Case 13
            Passes = Abs(work.Range("A7").Value2 - _
                Entered("A8", "=INDEX(RESERVE(Data!A1:J10,""mack""),11,4)")) < 0.001
        Case 14: Passes = ChartsAreOwn()
        Case 15
            Passes = Application.ScreenUpdating And Application.EnableEvents And _
                Application.DisplayAlerts And InStr(CStr(Application.StatusBar), "xlreserve") = 0
        Case 16
            XlrStopServer
            Passes = IsNumeric(Entered("A9", "=ZEFF(0.9,5)"))
        Case 17: Passes = XlrRibbonIsKept()
        Case 18: Passes = Not XlrInWizard()
        Case 19: Passes = WaitsForInputs()
        Case 20
            checks.Parent.Names.Add "ZeffProb", "=Work!$A$10"
            Passes = Abs(Entered("A13", "=XLR_ZEFFPROB(6.4215,5)") - 0.99) < 0.00005
        Case 21: Passes = MendsHiddenFunction()
        Case 22: Passes = XlrReviews(data.Range("B2"))
        Case 23: Passes = XlrKeepsSelection(work.Range("A16"))
        Case 24: Passes = XlrReviewIsWhole()
    End Select
End Function

Private Function Entered(ByVal address As String, ByVal formula As String) As Variant
    XlrEnterFormula work.Range(address), formula
    work.Calculate
    Entered = work.Range(address).Cells(1, 1).Value2
End Function

Private Function Explains(ByVal address As String) As Boolean
    Explains = Entered("B1", "=XLRWHY(" & address & ")") Like "p must lie between*"
End Function

Private Function RefusesErrors() As Boolean
    Dim kept As Double
    kept = data.Range("C3").Value2
    data.Range("C3").Formula = "=NA()"
    RefusesErrors = IsError(Entered("A4", PERCENTILE))
    data.Range("C3").Value2 = kept
End Function

' Excel tends to calculate the latest formula first, and so before its input.
Private Function WaitsForInputs() As Boolean
    work.Range("A10").Value2 = 0.5
    Entered "A11", "=A10+0.09"
    Entered "A12", "=ZEFF(A11,5)"
    work.Range("A10").Value2 = 0.9
    work.Calculate
    WaitsForInputs = Abs(work.Range("A12").Value2 - 6.4215) < 0.00005
End Function

' An Excel in which the name hides nothing passes too.
Private Function MendsHiddenFunction() As Boolean
    If IsError(Entered("A14", "=ZEFFPROB(6.4215,5)")) Then
        If Not Entered("B1", "=XLRWHY(A14)") Like "*XLR_ZEFFPROB*" Then Exit Function
    End If
    XlrRepairLinks checks.Parent
    work.Calculate
    MendsHiddenFunction = work.Range("A14").Value2 = work.Range("A13").Value2
End Function

Private Function Simulates() As Boolean
    Dim total As Range, copiedObjects As Boolean, problem As String
    copiedObjects = Application.CopyObjectsWithCells
    Application.CopyObjectsWithCells = False
    problem = Application.Run(XlrMacroName("XlreserveRun"), "simulate", data.Range("B2"), "mack")
    Application.CopyObjectsWithCells = copiedObjects
    Require problem
    Set results = XlreserveResults()
    Set total = results.Cells(Application.WorksheetFunction.Match("Total", results.Columns(1), 0), 4)
    Entered "A7", "=" & XlrAddress(total)
    Simulates = results.ChartObjects.Count > 0 And Warning() = ""
End Function

Private Function Warning() As String
    XlrSettingsSheet(checks.Parent).Calculate
    results.Calculate
    Warning = results.Range("A3").Value2
End Function

Private Function ChartsAreOwn() As Boolean
    Dim drawn As Object, curve As Object
    For Each drawn In results.ChartObjects
        For Each curve In drawn.Chart.SeriesCollection
            If InStr(curve.Formula, results.Name) = 0 Or InStr(curve.Formula, "#REF") > 0 Then
                ChartsAreOwn = False
                Exit Function
            End If
            ChartsAreOwn = True
        Next curve
    Next drawn
End Function

Private Sub Require(ByVal problem As String)
    If problem <> "" Then XlrFail problem
End Sub
