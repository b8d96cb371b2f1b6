Attribute VB_Name = "XlrAdoption"
' A review from the command line, from Python or in the example has no saved run. It is given one.
Option Explicit
Option Private Module

Public Sub XlrAdoptReview(ByVal book As Workbook)
    Dim sheets As Collection, sheet As Worksheet, task As New XlrTask, quiet As New XlrQuiet
    Dim reason As String
    Set sheets = Strays(book)
    If sheets.Count = 0 Then Exit Sub
    Set task.Book = book
    task.Describe "review"
    XlrCheckWritable task
    For Each sheet In sheets
        XlrCheckSheet sheet
    Next sheet
    On Error GoTo failed
    quiet.Hold
    XlrSaveTask task
    For Each sheet In sheets
        XlrMarkResult sheet, task.Number, sheet.Name
    Next sheet
    XlrSaveResults task, sheets
    quiet.Restore
    Exit Sub
failed:
    reason = XlrReason(Err.Number, Err.Description)
    quiet.Restore
    XlrFail reason
End Sub

' For a run that has no ranges.
Public Function XlrHowToGiveData(ByVal task As XlrTask) As String
    XlrHowToGiveData = "To give it new data, put " & task.Wanted(1, 1) & " in this workbook. " & _
        "Type its range, such as Data!A1:K11, beside '" & task.Wanted(1, 0) & "' under Run " & _
        task.Number & " on the sheet '" & XlrSettingsSheet(task.Book).Name & "', and click Re-run all."
End Function

' A review whose block the user has deleted stays dropped, unless there is nothing else to run.
Private Function Strays(ByVal book As Workbook) As Collection
    Dim sheet As Worksheet, hasRuns As Boolean
    Set Strays = New Collection
    hasRuns = XlrRunNumbers(book).Count > 0
    For Each sheet In book.Worksheets
        If XlrRunOf(sheet) = 0 Or Not hasRuns Then
            If MayBeReview(sheet) Then
                If XlrAsk("is review", Array(XlrPackSheet(sheet))) Then Strays.Add sheet
            End If
        End If
    Next sheet
End Function

' Spares Python the user's other sheets. Unlike Find, CountIf sees hidden cells and keeps no settings.
Private Function MayBeReview(ByVal sheet As Worksheet) As Boolean
    With Application.WorksheetFunction
        MayBeReview = .CountIf(sheet.Rows("1:100"), "xlreserve review*") + _
            .CountIf(sheet.Columns("A:Z"), "Selections format") > 0
    End With
End Function
