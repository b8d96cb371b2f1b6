Attribute VB_Name = "XlrSettings"
' The sheet "xlreserve runs": a block of rows for each run, which the user may edit.
' docs/excel.md describes its format.
Option Explicit
Option Private Module

Private Const SHEET_NAME As String = "xlreserve runs"
Private Const SHEET_MARK As String = "xlreserve_settings"
Private Const SETTINGS_FORMAT As String = "1"
Private Const FORMAT_ROW As Long = 3
Private Const KEY_COLUMN As Long = 1
Private Const VALUE_COLUMN As Long = 2
Private Const GROWS_COLUMN As Long = 3
Private Const PLACE_COLUMN As Long = 4
Private Const HELP_COLUMN As Long = 5
Private Const RESULT_KEY As String = "results"
' A range is kept inside a formula, so that Excel follows it when cells move or sheets are renamed.
Private Const RANGE_FORMULA As String = "=SUM("
Private Const INK As Long = 6567967
Private Const MUTED As Long = 5855577
Private Const EDITABLE As Long = 13431551

Public Function XlrSettingsSheet(ByVal book As Workbook) As Worksheet
    Dim sheet As Worksheet
    For Each sheet In book.Worksheets
        If XlrMark(sheet, SHEET_MARK) <> "" Then
            If XlrSettingsSheet Is Nothing Or sheet.Name = SHEET_NAME Then
                Set XlrSettingsSheet = sheet
            End If
        End If
    Next sheet
    If XlrSettingsSheet Is Nothing Then Exit Function
    If XlrMark(XlrSettingsSheet, SHEET_MARK) <> SETTINGS_FORMAT Then
        XlrFail "The runs in " & book.Name & " were saved by a newer xlreserve. Install that version."
    End If
End Function

Public Function XlrRunNumbers(ByVal book As Workbook) As Collection
    Dim sheet As Worksheet, r As Long
    Set XlrRunNumbers = New Collection
    Set sheet = XlrSettingsSheet(book)
    If sheet Is Nothing Then Exit Function
    For r = 1 To LastRow(sheet)
        If NumberAt(sheet, r) > 0 Then XlrRunNumbers.Add NumberAt(sheet, r)
    Next r
End Function

' Fills in a task that has only its workbook and number.
Public Sub XlrLoadTask(ByVal task As XlrTask)
    Dim block As Range, r As Long, key As String
    Set block = BlockOf(task)
    task.Describe TextOf(block.Cells(1, VALUE_COLUMN))
    For r = 2 To block.Rows.Count
        key = KeyAt(block, r)
        Select Case key
            Case "model": task.Model = block.Cells(r, VALUE_COLUMN).Value2
            Case "trials": task.Trials = block.Cells(r, VALUE_COLUMN).Value2
            Case "options": task.Options = block.Cells(r, VALUE_COLUMN).Value2
            Case "remember": task.Remembers = LCase$(TextOf(block.Cells(r, VALUE_COLUMN))) <> "no"
            Case RESULT_KEY, ""
            Case Else: LoadInput task, key, block.Rows(r)
        End Select
    Next r
    task.SettingsAtStart = XlrSettingsText(task)
End Sub

Public Function XlrSettingsText(ByVal task As XlrTask) As String
    Dim cell As Range
    For Each cell In XlrSettingsCells(task).Cells
        XlrSettingsText = XlrSettingsText & cell.Formula & vbTab
        If Not IsRangeFormula(cell) Then XlrSettingsText = XlrSettingsText & TextOf(cell) & vbTab
    Next cell
End Function

' The cells that decide a run's answer.
Public Function XlrSettingsCells(ByVal task As XlrTask) As Range
    Dim block As Range, last As Long
    Set block = BlockOf(task)
    last = block.Rows.Count
    Do While KeyAt(block, last) = RESULT_KEY
        last = last - 1
    Loop
    Set XlrSettingsCells = block.Cells(1, VALUE_COLUMN).Resize(last, 2)
End Function

' The sheets that a run wrote and that still exist. `listed` counts those that are gone as well.
Public Function XlrResultSheets(ByVal task As XlrTask, Optional ByRef listed As Long) As Collection
    Dim block As Range, r As Long, found As Range, seen As String
    Set XlrResultSheets = New Collection
    If task.Number = 0 Then Exit Function
    Set block = BlockOf(task)
    For r = 2 To block.Rows.Count
        If KeyAt(block, r) = RESULT_KEY And block.Cells(r, VALUE_COLUMN).HasFormula Then
            listed = listed + 1
            Set found = XlrResolve(Mid$(block.Cells(r, VALUE_COLUMN).Formula, 2), block.Worksheet)
            ' The mark shows that we wrote the sheet, and for this run, whatever the cell now says.
            If Not found Is Nothing Then
                If XlrRunOf(found.Worksheet) = task.Number And _
                        InStr(seen, "[" & found.Worksheet.Name & "]") = 0 Then
                    XlrResultSheets.Add found.Worksheet
                    seen = seen & "[" & found.Worksheet.Name & "]"
                End If
            End If
        End If
    Next r
End Function

Public Function XlrListsResult(ByVal cell As Range) As Boolean
    XlrListsResult = KeyAt(cell.EntireRow, 1) = RESULT_KEY
End Function

' Gives a new run its block, and brings the ranges of an old one up to date.
Public Sub XlrSaveTask(ByVal task As XlrTask)
    Dim block As Range, r As Long, item As XlrInput
    If task.Number = 0 Then AddBlock task
    KeepResultsLast task
    AddMissingInputs task
    Set block = BlockOf(task)
    For r = 2 To block.Rows.Count
        Set item = task.InputNamed(KeyAt(block, r))
        If Not item Is Nothing Then
            WriteReference block.Rows(r), RANGE_FORMULA & item.FormulaText() & ")"
            block.Cells(r, VALUE_COLUMN).NumberFormat = """Control total ""#,##0.00"
            block.Cells(r, GROWS_COLUMN).Value2 = IIf(item.Grows, "grows", "fixed")
        End If
    Next r
End Sub

Public Sub XlrSaveResults(ByVal task As XlrTask, ByVal sheets As Collection)
    Dim settings As Range, sheet As Worksheet, r As Long, entry As Range, spare As Long
    Set settings = XlrSettingsCells(task)
    r = settings.Row + settings.Rows.Count
    spare = BlockOf(task).Rows.Count - settings.Rows.Count - sheets.Count
    If spare > 0 Then settings.Worksheet.Rows(r).Resize(spare).Delete
    If spare < 0 Then settings.Worksheet.Rows(r).Resize(-spare).Insert
    For Each sheet In sheets
        Set entry = settings.Worksheet.Rows(r)
        entry.Clear
        WriteRow entry, RESULT_KEY, Empty, "The sheet that Re-run all refreshes."
        WriteReference entry, "=" & XlrAddress(sheet.Range("A1"))
        r = r + 1
    Next sheet
End Sub

' Takes back a block that was added for a run whose results then could not be written.
Public Sub XlrRemoveTask(ByVal task As XlrTask)
    Dim block As Range
    Set block = BlockOf(task)
    block.EntireRow.Delete
End Sub

Private Sub LoadInput(ByVal task As XlrTask, ByVal key As String, ByVal entry As Range)
    Dim place As Long, known As Boolean, cell As Range, reference As String
    For place = 1 To UBound(task.Wanted, 1)
        If task.Wanted(place, 0) = key Then known = True
    Next place
    If Not known Then XlrFail task.Label & " has no setting '" & key & "'. Put options in options."
    Set cell = entry.Cells(1, VALUE_COLUMN)
    If IsRangeFormula(cell) Then
        reference = Mid$(cell.Formula, Len(RANGE_FORMULA) + 1)
        reference = Left$(reference, Len(reference) - 1)
    ElseIf cell.HasFormula Then
        reference = Mid$(cell.Formula, 2)
    Else
        reference = TextOf(cell)
    End If
    If reference = "" Then Exit Sub
    If InStr(reference, "#REF!") > 0 Then XlrFail "The cells of " & key & " have been deleted."
    With task.AddInput(key)
        .Find reference, entry.Worksheet
        If .Given.Worksheet Is entry.Worksheet And .DefinedName = "" Then
            XlrFail key & " needs its sheet's name, as in Paid!A1:K11."
        End If
        .Grows = LCase$(TextOf(entry.Cells(1, GROWS_COLUMN))) = "grows"
        If TextOf(entry.Cells(1, GROWS_COLUMN)) = "" Then .GrowIfClear
    End With
End Sub

Private Function IsRangeFormula(ByVal cell As Range) As Boolean
    IsRangeFormula = Left$(cell.Formula, Len(RANGE_FORMULA)) = RANGE_FORMULA
End Function

' From a run's heading to its last setting.
Private Function BlockOf(ByVal task As XlrTask) As Range
    Dim sheet As Worksheet, r As Long, top As Long, bottom As Long, current As Long, keys As Variant
    Set sheet = XlrSettingsSheet(task.Book)
    If sheet Is Nothing Then XlrFail "The sheet '" & SHEET_NAME & "' has been deleted."
    keys = sheet.Cells(1, KEY_COLUMN).Resize(LastRow(sheet) + 1).Value2
    For r = 1 To UBound(keys, 1)
        If NumberIn(keys(r, 1)) > 0 Then
            current = NumberIn(keys(r, 1))
            If current = task.Number And top > 0 Then
                XlrFail "Two runs on '" & sheet.Name & "' have this number. Renumber the copy."
            End If
            If current = task.Number Then top = r
        End If
        If current = task.Number And Not IsEmpty(keys(r, 1)) Then bottom = r
    Next r
    If top = 0 Then XlrFail "Its settings are no longer on '" & sheet.Name & "'."
    Set BlockOf = sheet.Range(sheet.Cells(top, KEY_COLUMN), sheet.Cells(bottom, HELP_COLUMN))
End Function

Private Sub AddBlock(ByVal task As XlrTask)
    Dim sheet As Worksheet, r As Long
    Set sheet = XlrSettingsSheet(task.Book)
    If sheet Is Nothing Then Set sheet = NewSettingsSheet(task.Book)
    task.Number = NextNumber(task.Book)
    r = LastRow(sheet) + 2
    WriteRow sheet.Rows(r), "Run " & task.Number, task.RunName, ""
    With sheet.Cells(r, KEY_COLUMN).Resize(1, HELP_COLUMN)
        .Font.Bold = True
        .Font.Color = vbWhite
        .Interior.Color = INK
    End With
    If task.TakesModel Then
        AddSetting sheet, r, "model", task.Model, "A name from MODELLIST. Blank means the default."
    End If
    If task.TakesTrials Then
        If CStr(Val(task.Trials)) = task.Trials Then task.Trials = Val(task.Trials)
        AddSetting sheet, r, "trials", task.Trials, "Blank means the default."
    End If
    AddSetting sheet, r, "options", task.Options, "Such as window=5; seed=2"
    If task.Remembers Then
        AddSetting sheet, r, "remember", "yes", "What is not set here stays as the review has it. Or no."
    End If
End Sub

' A block that an earlier version saved has no row for an input that its run has gained.
Private Sub AddMissingInputs(ByVal task As XlrTask)
    Dim settings As Range, r As Long, place As Long
    For place = 1 To UBound(task.Wanted, 1)
        If RowOf(BlockOf(task), task.Wanted(place, 0)) = 0 Then
            Set settings = XlrSettingsCells(task)
            r = settings.Row + settings.Rows.Count - 1
            settings.Worksheet.Rows(r + 1).Insert
            settings.Worksheet.Rows(r + 1).Clear
            AddSetting settings.Worksheet, r, task.Wanted(place, 0), Empty, _
                IIf(task.Wanted(place, 2), "Optional: ", "Required: ") & task.Wanted(place, 1) & "."
        End If
    Next place
End Sub

' Moves up any setting that the user has typed below the results.
Private Sub KeepResultsLast(ByVal task As XlrTask)
    Dim block As Range, sheet As Worksheet, results As Long, r As Long
    Set block = BlockOf(task)
    Set sheet = block.Worksheet
    results = RowOf(block, RESULT_KEY)
    If results = 0 Then Exit Sub
    For r = results + 1 To block.Row + block.Rows.Count - 1
        If KeyAt(sheet.Rows(r), 1) <> RESULT_KEY Then
            sheet.Rows(results).Insert
            sheet.Rows(r + 1).Cut sheet.Rows(results)
            sheet.Rows(r + 1).Delete
            results = results + 1
        End If
    Next r
End Sub

' The first row of the sheet that has this key in the block, or 0.
Private Function RowOf(ByVal block As Range, ByVal key As String) As Long
    Dim r As Long
    For r = block.Rows.Count To 2 Step -1
        If KeyAt(block, r) = key Then RowOf = block.Row + r - 1
    Next r
End Function

' Above every number in use, on the settings sheet or on a sheet whose settings were deleted.
Private Function NextNumber(ByVal book As Workbook) As Long
    Dim number As Variant, sheet As Worksheet
    For Each number In XlrRunNumbers(book)
        If number > NextNumber Then NextNumber = number
    Next number
    For Each sheet In book.Worksheets
        If XlrRunOf(sheet) > NextNumber Then NextNumber = XlrRunOf(sheet)
    Next sheet
    NextNumber = NextNumber + 1
End Function

Private Sub AddSetting(ByVal sheet As Worksheet, ByRef r As Long, ByVal key As String, _
        ByVal value As Variant, ByVal help As String)
    r = r + 1
    WriteRow sheet.Rows(r), key, value, help
    sheet.Cells(r, VALUE_COLUMN).Interior.Color = EDITABLE
End Sub

Private Sub WriteRow(ByVal entry As Range, ByVal key As String, ByVal value As Variant, _
        ByVal help As String)
    entry.Cells(1, KEY_COLUMN).Value2 = key
    entry.Cells(1, VALUE_COLUMN).Value2 = XlrLiteral(value)
    entry.Cells(1, VALUE_COLUMN).HorizontalAlignment = xlLeft
    entry.Cells(1, HELP_COLUMN).Value2 = XlrLiteral(help)
    entry.Cells(1, PLACE_COLUMN).Resize(1, 2).Font.Color = MUTED
End Sub

Private Sub WriteReference(ByVal entry As Range, ByVal formula As String)
    entry.Cells(1, VALUE_COLUMN).NumberFormat = "General"
    entry.Cells(1, VALUE_COLUMN).Formula = formula
    entry.Cells(1, PLACE_COLUMN).Formula = _
        "=IFERROR(FORMULATEXT(" & entry.Cells(1, VALUE_COLUMN).Address(False, False) & "),"""")"
End Sub

Private Function NewSettingsSheet(ByVal book As Workbook) As Worksheet
    Dim sheet As Worksheet, widths As Variant, place As Long
    Set sheet = XlrNewSheet(book)
    XlrSetMark sheet, SHEET_MARK, SETTINGS_FORMAT
    sheet.Name = XlrFreeName(book, SHEET_NAME)
    sheet.Range("A1").Value2 = "xlreserve runs"
    sheet.Range("A1").Font.Size = 16
    sheet.Range("A1").Font.Bold = True
    sheet.Range("A1").Font.Color = INK
    sheet.Range("A2").Value2 = "Edit the shaded cells, then click Re-run all. Type a range as " & _
        "Paid!A1:K11 or as a name. One that grows takes in new rows and columns at its edges."
    sheet.Cells(FORMAT_ROW, KEY_COLUMN).Value2 = "Settings format " & SETTINGS_FORMAT
    sheet.Range("A2:A3").Font.Color = MUTED
    widths = Array(14, 34, 8, 36, 64)
    For place = 0 To UBound(widths)
        sheet.Columns(place + 1).ColumnWidth = widths(place)
    Next place
    Set NewSettingsSheet = sheet
End Function

Private Function LastRow(ByVal sheet As Worksheet) As Long
    LastRow = sheet.UsedRange.Row + sheet.UsedRange.Rows.Count - 1
End Function

Private Function NumberAt(ByVal sheet As Worksheet, ByVal r As Long) As Long
    NumberAt = NumberIn(sheet.Cells(r, KEY_COLUMN).Value2)
End Function

Private Function NumberIn(ByVal key As Variant) As Long
    If VarType(key) <> vbString Then Exit Function
    If LCase$(key) Like "run #*" Then NumberIn = Val(Mid$(key, 5, 9))
End Function

Private Function KeyAt(ByVal block As Range, ByVal r As Long) As String
    KeyAt = LCase$(TextOf(block.Cells(r, KEY_COLUMN)))
End Function

Private Function TextOf(ByVal cell As Range) As String
    TextOf = Trim$(CStr(cell.Value2))
End Function
