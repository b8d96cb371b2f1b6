Attribute VB_Name = "XlrStale"
' The warning in A3. A copy of the inputs is kept beside the results, and Excel's own functions
' compare the two, so the warning is exact and works for a reader who has no add-in.
Option Explicit
Option Private Module

Private Const WARNING As String = _
    "The inputs or settings have changed since this run. Click Re-run all on the xlreserve tab."
' Adds nothing to an alert's text. Python recognises an alert by it, and not by its wording.
Private Const ALERT_MARK As String = "&T(N(""xlreserve alert""))"
Private Const HEADING_ROW As Long = 4
Private Const INPUTS_MARK As String = "xlreserve_inputs"

' The copy goes on `home`, or with Nothing on the first of the sheets.
Public Sub XlrWatchInputs(ByVal task As XlrTask, ByVal sheets As Collection, ByVal home As Worksheet)
    Dim sheet As Worksheet, corner As Range, checks As Range
    Dim watched As New Collection, item As XlrInput, settings As New XlrInput
    settings.Key = "settings of run " & task.Number
    Set settings.Given = XlrSettingsCells(task)
    settings.Given.Calculate
    settings.Capture
    watched.Add settings
    For Each item In task.Inputs
        watched.Add item
    Next item
    For Each item In task.Referenced
        watched.Add item
    Next item

    If home Is Nothing Then Set home = sheets(1)
    Set corner = home.Cells(HEADING_ROW, home.UsedRange.Column + home.UsedRange.Columns.Count + 1)
    corner.Value2 = "Inputs as they were run, " & Format$(Now, "yyyy-mm-dd hh:nn")
    Set checks = corner.Offset(1, 1)
    Set corner = corner.Offset(1, 0)
    For Each item In watched
        Set corner = corner.Offset(KeepCopy(item, corner) + 1, 0)
    Next item
    Set checks = checks.Resize(corner.Row - checks.Row)
    For Each sheet In sheets
        sheet.Range("A3").Formula = "=IF(IFERROR(COUNTIF(" & XlrAddress(checks) & ",TRUE),0)=" & _
            watched.Count & ","""",""" & WARNING & """)" & ALERT_MARK
    Next sheet
End Sub

' Hides a sheet that holds only the copy, and removes the one that it replaces.
Public Sub XlrKeepInputsSheet(ByVal task As XlrTask, ByVal home As Worksheet)
    Dim place As Long
    For place = task.Book.Worksheets.Count To 1 Step -1
        If XlrMark(task.Book.Worksheets(place), INPUTS_MARK) = CStr(task.Number) Then
            XlrRemoveSheet task.Book.Worksheets(place)
        End If
    Next place
    XlrSetMark home, INPUTS_MARK, CStr(task.Number)
    home.Name = XlrFreeName(task.Book, "xlreserve inputs " & task.Number)
    home.Visible = xlSheetHidden
End Sub

' A sheet that its run no longer writes keeps its figures, and says how old they are.
Public Sub XlrRetire(ByVal sheet As Worksheet)
    sheet.Range("A3").Formula = _
        "=""This sheet is from an earlier run, and is no longer refreshed.""" & ALERT_MARK
End Sub

' Writes the key, the check and the values side by side. Gives the number of rows used.
Private Function KeepCopy(ByVal item As XlrInput, ByVal corner As Range) As Long
    Dim values As Variant, kept As Range, r As Long, c As Long
    values = item.Values
    Set kept = corner.Offset(0, 2)
    If IsArray(values) Then
        For r = 1 To UBound(values, 1)
            For c = 1 To UBound(values, 2)
                If VarType(values(r, c)) = vbString Then values(r, c) = XlrLiteral(values(r, c))
            Next c
        Next r
        Set kept = kept.Resize(UBound(values, 1), UBound(values, 2))
        kept.Value2 = values
    Else
        kept.Value2 = XlrLiteral(values)
    End If
    corner.Value2 = XlrLiteral(item.Key)
    corner.Offset(0, 1).Formula = item.UnchangedFormula(kept)
    KeepCopy = kept.Rows.Count
End Function
