Attribute VB_Name = "XlrWorkingFile"
' For a run whose sheets the user works on: all that they hold goes back to Python, which keeps
' the selections, and their formulas point at each other.
Option Explicit
Option Private Module

' The run's sheets, and after them any copies and any that it has retired.
Public Function XlrWorkedSheets(ByVal task As XlrTask) As Collection
    Dim sheets As Collection, sheet As Worksheet
    Set sheets = XlrResultSheets(task)
    Set XlrWorkedSheets = sheets
    If task.Number = 0 Then Exit Function
    For Each sheet In task.Book.Worksheets
        If XlrRunOf(sheet) = task.Number And XlrPlaceOf(sheet.Name, sheets) = 0 Then sheets.Add sheet
    Next sheet
End Function

Public Function XlrEarlierSheets(ByVal task As XlrTask) As Variant
    Dim packed As New Collection, sheet As Worksheet
    If Not task.KeepsSelections Then Exit Function
    For Each sheet In XlrWorkedSheets(task)
        packed.Add XlrPackSheet(sheet)
    Next sheet
    XlrEarlierSheets = XlrArrayOf(packed)
End Function

' Python's side is earlier.py.
Public Function XlrPackSheet(ByVal sheet As Worksheet) As Variant
    Dim corner As Range, cells As Variant
    With sheet.UsedRange
        Set corner = sheet.Cells(.Row + .Rows.Count, .Column + .Columns.Count)
    End With
    cells = XlrPack(sheet.Range(sheet.Range("A1"), corner))
    If UBound(cells) = 1 Then
        XlrFail "The sheet '" & sheet.Name & "' is in use as far as " & corner.Address(False, False) & _
            ". Delete its empty rows and columns, save, and run it again."
    End If
    XlrPackSheet = Array(cells, XlrFormulaBlocks(sheet), CommentsOn(sheet), ArraysOn(sheet))
End Function

' Excel is the user's during a run, and what they typed meanwhile must not be written over.
Public Sub XlrCheckSelections(ByVal task As XlrTask)
    If Not IsArray(task.EarlierSheets) Then Exit Sub
    If Not XlrAsk("same", Array(task.EarlierSheets, XlrEarlierSheets(task))) Then
        XlrFail "Its sheets were changed during the run, so they were left alone. Run it again."
    End If
End Sub

' As F9 does. Worksheet.Calculate would leave behind a sheet that depends on a later one.
Public Sub XlrBringUpToDate(ByVal task As XlrTask)
    If task.KeepsSelections And Application.Calculation = xlCalculationManual Then Application.Calculate
End Sub

' The formulas that Python kept out of its workbook (see lifting.py).
Public Sub XlrEnterLifted(ByVal task As XlrTask, ByVal sheets As Collection)
    Dim names As New Collection, sheet As Worksheet, lifted As Variant, place As Long
    For Each sheet In sheets
        names.Add sheet.Name
    Next sheet
    lifted = XlrAsk("formulas", Array(task.Job, XlrArrayOf(names)))
    If Not IsArray(lifted) Then Exit Sub
    For place = 0 To UBound(lifted, 1)
        Set sheet = sheets(CLng(lifted(place, 0)))
        XlrRewrite sheet.Range(lifted(place, 1)), lifted(place, 2), lifted(place, 3)
    Next place
End Sub

' A thread comes back as a note. Excel may list a note among the threads too, and the later entry counts.
Private Function CommentsOn(ByVal sheet As Worksheet) As Variant
    Dim found As New Collection, note As Object
    For Each note In ThreadsOn(sheet)
        found.Add Array(note.Parent.Row, note.Parent.Column, WholeThread(note))
    Next note
    For Each note In sheet.Comments
        found.Add Array(note.Parent.Row, note.Parent.Column, note.Text)
    Next note
    CommentsOn = XlrArrayOf(found)
End Function

Private Function WholeThread(ByVal thread As Object) As String
    Dim reply As Object
    WholeThread = thread.Text
    On Error GoTo plainNote
    WholeThread = thread.Author.Name & ": " & thread.Text
    For Each reply In thread.Replies
        WholeThread = WholeThread & vbLf & reply.Author.Name & ": " & reply.Text
    Next reply
plainNote:
End Function

' An older Excel has none.
Private Function ThreadsOn(ByVal sheet As Object) As Object
    Set ThreadsOn = New Collection
    On Error Resume Next
    Set ThreadsOn = sheet.CommentsThreaded
End Function

' Entered again as an ordinary formula, one of these could give another figure without a word.
Private Function ArraysOn(ByVal sheet As Worksheet) As Variant
    Dim found As New Collection, area As Range, cell As Range
    If Not XlrHoldsArray(sheet.UsedRange) Then Exit Function
    For Each area In XlrFormulaAreas(sheet)
        If XlrHoldsArray(area) Then
            For Each cell In area.Cells
                If XlrHoldsArray(cell) Then
                    If FillsSeveral(cell) Then
                        XlrFail "The formula in " & sheet.Name & "!" & cell.Address(False, False) & _
                            " fills several cells, so it cannot be kept. Move it to a sheet of your own."
                    End If
                    found.Add Array(cell.Row, cell.Column)
                End If
            Next cell
        End If
    Next area
    ArraysOn = XlrArrayOf(found)
End Function

Private Function FillsSeveral(ByVal cell As Object) As Boolean
    If cell.HasArray Then
        FillsSeveral = cell.CurrentArray.CountLarge > 1
    ElseIf cell.HasSpill Then
        FillsSeveral = cell.SpillParent.SpillingToRange.CountLarge > 1
    End If
End Function
