Attribute VB_Name = "XlrEntries"
' Reading and entering formulas, in an Excel with dynamic arrays or without. Cells are As Object
' wherever a member is one that an older Excel lacks, so that this compiles there.
Option Explicit
Option Private Module

Public Function XlrCanSpill(ByVal cells As Object) As Boolean
    On Error GoTo older
    XlrCanSpill = Not IsNull(cells.Cells(1, 1).Formula2)
older:
End Function

' SpecialCells raises an error if there are no formulas, or if the sheet is protected.
Public Function XlrFormulaAreas(ByVal sheet As Worksheet) As Areas
    On Error Resume Next
    Set XlrFormulaAreas = sheet.UsedRange.Areas
    Set XlrFormulaAreas = sheet.Cells.SpecialCells(xlCellTypeFormulas).Areas
End Function

' The row, the column and the text of each block of formulas on a sheet.
Public Function XlrFormulaBlocks(ByVal sheet As Worksheet) As Variant
    Dim blocks As New Collection, area As Range
    If Not AnyOf(sheet.UsedRange.HasFormula) Then Exit Function
    For Each area In XlrFormulaAreas(sheet)
        blocks.Add Array(area.Row, area.Column, area.Formula)
    Next area
    XlrFormulaBlocks = XlrArrayOf(blocks)
End Function

' Whether any of the cells is calculated as an array, legacy or dynamic.
Public Function XlrHoldsArray(ByVal cells As Object) As Boolean
    XlrHoldsArray = AnyOf(cells.HasArray)
    On Error Resume Next
    If Not XlrHoldsArray Then XlrHoldsArray = AnyOf(cells.SavedAsArray)
End Function

' Takes the text as the property Formula gives it.
Public Sub XlrRewrite(ByVal cell As Object, ByVal formula As String, ByVal asArray As Boolean)
    On Error GoTo refused
    If Not asArray Then
        cell.Formula = formula
    ElseIf cell.HasArray Then
        cell.CurrentArray.FormulaArray = formula
    ElseIf XlrCanSpill(cell) Then
        cell.Formula2 = formula
    Else
        cell.FormulaArray = formula
    End If
    Exit Sub
refused:
    XlrFail "Excel refused the formula for " & cell.Worksheet.Name & "!" & _
        cell.Address(False, False) & ": " & formula
End Sub

' Excel answers Null for a range in which only some cells have a property.
Private Function AnyOf(ByVal answer As Variant) As Boolean
    If IsNull(answer) Then AnyOf = True Else AnyOf = answer
End Function
