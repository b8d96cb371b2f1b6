' One sheet of results on its way into the user's workbook. It arrives as a new sheet. If the run
' has an older one, the contents are copied over that, so formulas that point into it keep working.
' Until Commit, Undo can put the workbook back.
Option Explicit

' The name that Python gave the sheet.
Public Title As String
Public Older As Worksheet

Private Const FIRST_ROW As Long = 4
Private Const HEADING_ROW As Long = 5

' Its kind, and the rows and the columns that end a page (see delivery.py).
Private layout As Variant
Private arrived As Worksheet
Private backup As Worksheet
Private isBackedUp As Boolean
Private moves As New Collection
Private olderCharts As Long

Public Function Target() As Worksheet
    If Older Is Nothing Then Set Target = arrived Else Set Target = Older
End Function

' A working sheet is named as its older one is now, and Python says where its cells went.
Public Function IsWorking() As Boolean
    IsWorking = layout(0) = "working"
End Function

Public Sub Bring(ByVal source As Worksheet, ByVal book As Workbook, ByVal described As String)
    layout = Split(described, "|")
    Title = source.Name
    ' Copy does not return the new sheet, so it is found again by a name that no other has.
    source.Name = XlrPassingName(book)
    source.Copy After:=XlrLastVisibleSheet(book)
    Set arrived = book.Worksheets(source.Name)
    source.Name = Title
End Sub

Public Sub Apply()
    If Older Is Nothing Then
        NameCharts
        Exit Sub
    End If
    XlrCheckSheet Older
    ' A copy of a filtered sheet would leave out the hidden rows.
    If Older.FilterMode Then Older.ShowAllData
    olderCharts = Older.ChartObjects.Count
    Set backup = XlrNewSheet(Older.Parent)
    Application.CopyObjectsWithCells = False
    Older.Cells.Copy backup.Range("A1")
    isBackedUp = True
    If IsWorking() Then
        MatchHidden Older, backup
    Else
        ' Part of a merged cell cannot be cut.
        Older.Cells.UnMerge
        Align False
        If layout(0) = "table" Then Align True
    End If
    Application.CopyObjectsWithCells = True
    Overwrite arrived
    AdoptCharts
    NameCharts
End Sub

' The sheets that live only until Commit.
Public Sub AddPassingSheets(ByVal sheets As Collection)
    If Older Is Nothing Then Exit Sub
    sheets.Add arrived
    sheets.Add backup
End Sub

Public Sub Commit(ByVal number As Long)
    Dim sheet As Worksheet, place As Long, wasTitled As String
    Set sheet = Target()
    If Older Is Nothing Then
        arrived.Name = XlrFreeName(arrived.Parent, Title)
    Else
        wasTitled = XlrTitleOf(Older)
    End If
    For place = olderCharts To 1 Step -1
        If XlrIsOurChart(sheet.ChartObjects(place)) Then sheet.ChartObjects(place).Delete
    Next place
    XlrMarkResult sheet, number, Title
    If Older Is Nothing Then Exit Sub
    AdoptNames
    CopyPrintLayout
    XlrRemoveSheet backup
    XlrRemoveSheet arrived
    ' "Reserve mack" must not go on to show odp. A name that the user chose stays.
    If wasTitled = Title Or Older.Name = Title Then Exit Sub
    If Older.Name = wasTitled Or IsNumbered(Older.Name, wasTitled) Then
        Older.Name = XlrFreeName(Older.Parent, Title)
    End If
End Sub

Public Sub Undo()
    Dim place As Long, move As Variant
    If isBackedUp Then
        For place = Older.ChartObjects.Count To olderCharts + 1 Step -1
            Older.ChartObjects(place).Delete
        Next place
        For place = moves.Count To 1 Step -1
            move = moves(place)
            Select Case move(0)
                Case "insert": MoveLines "delete", move(1), move(2), move(3)
                Case "delete": MoveLines "insert", move(1), move(2), move(3)
                Case "cut": MoveLines "cut", move(2), move(1), move(3)
            End Select
        Next place
        Application.CopyObjectsWithCells = False
        Overwrite backup
    End If
    XlrRemoveSheet backup
    XlrRemoveSheet arrived
End Sub

' A paste fails on merged cells, and may leave older rules and notes beside its own.
Private Sub Overwrite(ByVal source As Worksheet)
    Older.Cells.UnMerge
    Older.Cells.Clear
    source.Cells.Copy Older.Range("A1")
    If IsWorking() Then MatchHidden source, Older
End Sub

' Nothing in Excel's documentation says that a paste hides or shows rows.
Private Sub MatchHidden(ByVal source As Worksheet, ByVal sheet As Worksheet)
    Dim place As Long
    sheet.Rows.Hidden = False
    sheet.Columns.Hidden = False
    With source.UsedRange
        For place = 1 To .Row + .Rows.Count - 1
            If source.Rows(place).Hidden Then sheet.Rows(place).Hidden = True
        Next place
        For place = 1 To .Column + .Columns.Count - 1
            If source.Columns(place).Hidden Then sheet.Columns(place).Hidden = True
        Next place
    End With
End Sub

Private Sub NameCharts()
    Dim place As Long, sheet As Worksheet
    Set sheet = Target()
    For place = olderCharts + 1 To sheet.ChartObjects.Count
        sheet.ChartObjects(place).Name = XLR_CHART & " " & Format$(Now, "yymmddhhnnss") & " " & place
    Next place
End Sub

Private Function IsNumbered(ByVal sheetName As String, ByVal stem As String) As Boolean
    IsNumbered = Left$(sheetName, Len(stem)) = stem And Mid$(sheetName, Len(stem) + 1) Like " (#*)"
End Function

' Moves the older sheet's rows or columns to where the new sheet has them (see alignment.py).
Private Sub Align(ByVal across As Boolean)
    Dim steps As Variant, place As Long
    steps = XlrAsk("align", Array(XlrPack(Labels(Older, across)), XlrPack(Labels(arrived, across))))
    If Not IsArray(steps) Then Exit Sub
    For place = 0 To UBound(steps, 1)
        MoveLines steps(place, 0), steps(place, 1), steps(place, 2), across
        moves.Add Array(steps(place, 0), steps(place, 1), steps(place, 2), across)
    Next place
End Sub

Private Function Labels(ByVal sheet As Worksheet, ByVal across As Boolean) As Range
    With sheet.UsedRange
        If across Then
            Set Labels = sheet.Cells(HEADING_ROW, 1).Resize(1, .Column + .Columns.Count)
        Else
            Set Labels = sheet.Cells(FIRST_ROW, 1).Resize(.Row + .Rows.Count, 1)
        End If
    End With
End Function

Private Sub MoveLines(ByVal action As String, ByVal place As Long, ByVal size As Long, _
        ByVal across As Boolean)
    Select Case action
        Case "insert": LinesAt(place, size, across).Insert
        Case "delete": LinesAt(place, size, across).Delete
        Case "cut": LinesAt(place, 1, across).Cut LinesAt(size, 1, across)
    End Select
End Sub

Private Function LinesAt(ByVal place As Long, ByVal size As Long, ByVal across As Boolean) As Range
    If across Then
        Set LinesAt = Older.Cells(1, place + 1).Resize(1, size).EntireColumn
    Else
        Set LinesAt = Older.Cells(FIRST_ROW + place, 1).Resize(size, 1).EntireRow
    End If
End Function

' Charts that were copied with the cells still draw on the sheet that they came from.
Private Sub AdoptCharts()
    Dim place As Long, curve As Object
    If Older.ChartObjects.Count <> olderCharts + arrived.ChartObjects.Count Then
        XlrFail "Excel did not copy the charts. In File, Options, Advanced, set it to show all objects."
    End If
    For place = olderCharts + 1 To Older.ChartObjects.Count
        For Each curve In Older.ChartObjects(place).Chart.SeriesCollection
            curve.Formula = OnOlder(curve.Formula)
        Next curve
    Next place
End Sub

Private Sub AdoptNames()
    Dim defined As Name
    For Each defined In arrived.Names
        If Left$(XlrLocalName(defined), 6) <> "Print_" Then
            Older.Names.Add XlrLocalName(defined), OnOlder(defined.RefersTo)
        End If
    Next defined
End Sub

Private Function OnOlder(ByVal formula As String) As String
    OnOlder = Replace(formula, arrived.Name & "!", XlrSheetPrefix(Older.Name))
End Function

' Page setup fails on a computer with no printer, which is no reason to lose the results.
Private Sub CopyPrintLayout()
    Dim setting As Variant, place As Variant, was As Object, wanted As Object
    On Error Resume Next
    Older.ResetAllPageBreaks
    Set was = Older.PageSetup
    Set wanted = arrived.PageSetup
    For Each setting In Array("PrintArea", "Orientation", "PrintTitleRows", "PrintTitleColumns", _
            "Zoom", "FitToPagesWide", "FitToPagesTall", "LeftHeader", "CenterHeader", "RightHeader", _
            "LeftFooter", "CenterFooter", "RightFooter")
        ' Each change is a slow call to the printer's driver.
        If CallByName(was, setting, VbGet) <> CallByName(wanted, setting, VbGet) Then
            CallByName was, setting, VbLet, CallByName(wanted, setting, VbGet)
        End If
    Next setting
    For Each place In Split(layout(1), ",")
        Older.HPageBreaks.Add Older.Cells(CLng(place) + 1, 1)
    Next place
    For Each place In Split(layout(2), ",")
        Older.VPageBreaks.Add Older.Cells(1, CLng(place) + 1)
    Next place
End Sub
