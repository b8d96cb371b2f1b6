Attribute VB_Name = "XlrFormulas"
' The buttons that write formulas: Example, Help and Repair links.
Option Explicit
Option Private Module

' Of the workbook under repair: the functions that its names hide, and those that its LAMBDAs do.
Private hidden As Collection
Private lambdas As Collection

' Opens Python's workbook as a template, which gives an unsaved copy that holds no file open.
Public Sub XlrOpenDocument(ByVal documentName As String)
    Dim parts As Variant, book As Workbook, place As Long, quiet As New XlrQuiet, reason As String
    parts = XlrAsk("open", Array(documentName))
    On Error GoTo failed
    Set book = Application.Workbooks.Add(parts(0))
    quiet.Hold
    For place = 1 To UBound(parts) Step 3
        XlrEnterFormula book.Worksheets(parts(place)).Range(parts(place + 1)), parts(place + 2)
    Next place
    quiet.Restore
    book.Saved = True
    XlrAsk "discard", Empty
    Exit Sub
failed:
    reason = XlrReason(Err.Number, Err.Description)
    quiet.Restore
    If Not book Is Nothing Then book.Close SaveChanges:=False
    XlrFail "The " & documentName & " could not be opened. " & reason
End Sub

' Spills from the first cell where Excel can. An older Excel gets an array formula over the cells.
' They are As Object so that this compiles in an Excel that has no Formula2.
Public Sub XlrEnterFormula(ByVal cells As Object, ByVal formula As String)
    If XlrCanSpill(cells) Then
        cells.ClearContents
        cells.Cells(1, 1).Formula2 = formula
    ElseIf cells.CountLarge > 1 Then
        cells.FormulaArray = formula
    Else
        cells.Formula = formula
    End If
End Sub

' Gives a message that says what was done.
Public Function XlrRepairLinks(ByVal book As Workbook) As String
    Dim sheet As Worksheet, quiet As New XlrQuiet, repaired As Long, skipped As String
    Dim reason As String
    If book Is Nothing Then XlrFail "Open a workbook first, and enable editing."
    On Error GoTo failed
    Set hidden = XlrHiddenFunctions(book, False)
    Set lambdas = XlrHiddenFunctions(book, True)
    quiet.Hold
    For Each sheet In book.Worksheets
        repaired = repaired + RepairSheet(sheet, skipped)
    Next sheet
    repaired = repaired + RepairNames(book)
    quiet.Restore
    XlrRepairLinks = "Repaired " & repaired & IIf(repaired = 1, " formula.", " formulas.")
    If repaired > 0 And hidden.Count > 0 Then
        XlrRepairLinks = XlrRepairLinks & " Where a name in this workbook hides a function, " & _
            "they use its alias, such as " & XlrAliasOf(hidden(1)) & " for " & hidden(1) & "."
    End If
    If skipped <> "" Then
        XlrRepairLinks = XlrRepairLinks & " These could not be changed; unprotect their sheets " & _
            "or enter them again: " & Mid$(skipped, 3)
    End If
    Exit Function
failed:
    reason = XlrReason(Err.Number, Err.Description)
    quiet.Restore
    XlrFail reason
End Function

Private Function RepairSheet(ByVal sheet As Worksheet, ByRef skipped As String) As Long
    Dim cells As New Collection, formulas As New Collection, plain As Variant
    Dim cell As Range, place As Long
    FindSuspects sheet, cells, formulas
    If cells.Count = 0 Then Exit Function
    plain = Mended(XlrArrayOf(formulas))
    For Each cell In cells
        If plain(place) <> "" Then
            If Reenter(cell, plain(place)) Then
                RepairSheet = RepairSheet + 1
            Else
                skipped = skipped & ", " & sheet.Name & "!" & cell.Address(False, False)
            End If
        End If
        place = place + 1
    Next cell
End Function

Private Function Mended(ByRef formulas As Variant) As Variant
    Mended = XlrAsk("unlink", Array(formulas, XlrArrayOf(hidden), XlrArrayOf(lambdas)))
End Function

Private Sub FindSuspects(ByVal sheet As Worksheet, ByVal cells As Collection, _
        ByVal formulas As Collection)
    Dim area As Range, texts As Variant, values As Variant, r As Long, c As Long, cell As Range
    For Each area In XlrFormulaAreas(sheet)
        texts = AsGrid(area.Formula)
        values = AsGrid(area.Value2)
        For r = 1 To UBound(texts, 1)
            For c = 1 To UBound(texts, 2)
                If IsSuspect(texts(r, c), values(r, c)) Then
                    Set cell = area.Cells(r, c)
                    If IsFormulaCorner(cell) Then
                        cells.Add cell
                        formulas.Add FormulaOf(cell)
                    End If
                End If
            Next c
        Next r
    Next area
End Sub

Private Function AsGrid(ByVal values As Variant) As Variant
    Dim grid(1 To 1, 1 To 1) As Variant
    If IsArray(values) Then
        AsGrid = values
    Else
        grid(1, 1) = values
        AsGrid = grid
    End If
End Function

Private Function IsSuspect(ByVal formula As String, ByVal value As Variant) As Boolean
    IsSuspect = InStr(1, formula, "xlreserve.xlam", vbTextCompare) > 0 Or _
        InStr(1, formula, "_xldudf_", vbTextCompare) > 0
    If Not IsSuspect Then IsSuspect = XlrFirstCalled(formula, hidden) <> ""
    If IsError(value) And Not IsSuspect Then IsSuspect = CStr(value) = CStr(CVErr(xlErrName))
End Function

Private Function IsFormulaCorner(ByVal cell As Range) As Boolean
    IsFormulaCorner = cell.HasFormula
    If cell.HasArray Then IsFormulaCorner = cell.Address = cell.CurrentArray.Cells(1, 1).Address
End Function

Private Function FormulaOf(ByVal cell As Object) As String
    If XlrCanSpill(cell) And Not cell.HasArray Then
        FormulaOf = cell.Formula2
    Else
        FormulaOf = cell.Formula
    End If
End Function

Private Function Reenter(ByVal cell As Object, ByVal formula As String) As Boolean
    On Error GoTo refused
    If cell.HasArray Then
        cell.CurrentArray.FormulaArray = formula
    ElseIf XlrCanSpill(cell) Then
        cell.Formula2 = formula
    Else
        cell.Formula = formula
    End If
    Reenter = True
refused:
End Function

Private Function RepairNames(ByVal book As Workbook) As Long
    Dim defined As Name, plain As Variant
    For Each defined In book.Names
        If IsSuspect(defined.RefersTo, Empty) Then
            plain = Mended(Array(defined.RefersTo))
            If plain(0) <> "" Then
                defined.RefersTo = plain(0)
                RepairNames = RepairNames + 1
            End If
        End If
    Next defined
End Function
