Attribute VB_Name = "XlrAdoption"
' A review from the command line, from Python or in the example has no saved run. It is given one.
Option Explicit
Option Private Module

Public Sub XlrAdoptReview(ByVal book As Workbook)
    Dim sheets As Collection, sheet As Worksheet, task As New XlrTask, quiet As New XlrQuiet
    Dim reason As String, charts As New Collection, drawn As Object
    Set sheets = Strays(book, charts)
    If sheets.Count = 0 Then Exit Sub
    Set task.Book = book
    task.Describe "review"
    task.Remembers = True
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
    For Each drawn In charts
        drawn.Name = XLR_CHART & " " & drawn.Name
    Next drawn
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
' `charts` gains those of ours that an earlier version did not mark.
Private Function Strays(ByVal book As Workbook, ByVal charts As Collection) As Collection
    Dim sheet As Worksheet, hasRuns As Boolean, unmarked As Variant, drawn As Object
    Set Strays = New Collection
    hasRuns = XlrRunNumbers(book).Count > 0
    For Each sheet In book.Worksheets
        unmarked = Empty
        If XlrRunOf(sheet) = 0 Or Not hasRuns Then
            If MayBeReview(sheet) Then unmarked = XlrAsk("recognise", Array(XlrPackSheet(sheet)))
        End If
        If Not IsEmpty(unmarked) Then
            Strays.Add sheet
            For Each drawn In sheet.ChartObjects
                If drawn.Name Like "Chart #" And XlrRunOf(sheet) = 0 Then
                    If Val(Right$(drawn.Name, 1)) <= unmarked Then charts.Add drawn
                End If
            Next drawn
        End If
    Next sheet
End Function

' Spares Python the user's other sheets. Unlike Find, CountIf sees hidden cells and keeps no settings.
Private Function MayBeReview(ByVal sheet As Worksheet) As Boolean
    Dim sign As Variant
    For Each sign In Array("*reserve review*", "xlreserve row *", "Selections format", "Your weights")
        If Application.WorksheetFunction.CountIf(sheet.Range("A1:AZ1000"), sign) > 0 Then
            MayBeReview = True
            Exit Function
        End If
    Next sign
End Function
