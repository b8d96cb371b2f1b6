Attribute VB_Name = "XlrReviewTest"
' The self-test's checks of a review. They build on each other.
Option Explicit
Option Private Module

' Far above any ultimate of the self-test's triangle.
Private Const SELECTED As Double = 1000000#
Private Const ROWS_TO_ORIGIN As Long = 3

Private board As Worksheet
Private worked As Worksheet
Private bestBefore As Double
Private hiddenBefore As Long

Public Function XlrReviews(ByVal triangle As Range) As Boolean
    Dim problem As String, sheet As Worksheet
    Set board = Nothing
    Set worked = Nothing
    problem = XlreserveRun("review", triangle, "mack")
    If problem <> "" Then XlrFail problem
    Set board = XlreserveResults()
    For Each sheet In board.Parent.Worksheets
        If worked Is Nothing And XlrRunOf(sheet) = XlrRunOf(board) Then
            If Not Heading(sheet, "Your ultimate") Is Nothing Then Set worked = sheet
        End If
    Next sheet
    bestBefore = BestEstimate()
    hiddenBefore = HiddenLines()
    XlrReviews = bestBefore > 0 And worked.ChartObjects.Count > 0 And hiddenBefore > 0
End Function

' The selection is a formula that points at `own`, a cell on a sheet that Python never sees.
Public Function XlrKeepsSelection(ByVal own As Range) As Boolean
    Dim mode As Long, problem As String, entered As String
    mode = Application.Calculation
    On Error GoTo failed
    Application.Calculation = xlCalculationManual
    worked.Rows(1).Insert
    own.Value2 = SELECTED
    YellowCell().Formula = "=" & XlrAddress(own)
    entered = YellowCell().Formula
    problem = XlreserveRerunAll(board.Parent)
    If problem <> "" Then XlrFail problem
    XlrKeepsSelection = YellowCell().Formula = entered And BestEstimate() > bestBefore + SELECTED / 2
    Application.Calculation = mode
    Exit Function
failed:
    problem = XlrReason(Err.Number, Err.Description)
    Application.Calculation = mode
    XlrFail problem
End Function

' Excel may count the add-in itself among a workbook's links.
Public Function XlrReviewIsWhole() As Boolean
    Dim links As Variant, link As Variant
    links = board.Parent.LinkSources(xlExcelLinks)
    If IsArray(links) Then
        For Each link In links
            If InStr(1, link, ThisWorkbook.Name, vbTextCompare) = 0 Then XlrFail "A link is left."
        Next link
    End If
    XlrReviewIsWhole = HiddenLines() = hiddenBefore And worked.Range("A1").Value2 <> ""
End Function

Private Function YellowCell() As Range
    Set YellowCell = Heading(worked, "Your ultimate").Offset(ROWS_TO_ORIGIN, 0)
End Function

Private Function BestEstimate() As Double
    BestEstimate = Heading(board, "Best estimate").Offset(1, 0).Value2
End Function

' Find would change the settings of the user's own Find dialog.
Private Function Heading(ByVal sheet As Worksheet, ByVal text As String) As Range
    Dim r As Long, column As Variant
    For r = 1 To sheet.UsedRange.Row + sheet.UsedRange.Rows.Count
        column = Application.Match(text, sheet.Cells(r, 2).Resize(1, 20), 0)
        If Not IsError(column) Then
            Set Heading = sheet.Cells(r, column + 1)
            Exit Function
        End If
    Next r
End Function

Private Function HiddenLines() As Long
    Dim part As Range
    For Each part In worked.UsedRange.Rows
        If part.EntireRow.Hidden Then HiddenLines = HiddenLines + 1
    Next part
    For Each part In worked.UsedRange.Columns
        If part.EntireColumn.Hidden Then HiddenLines = HiddenLines + 1
    Next part
End Function
