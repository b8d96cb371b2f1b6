' Keeps the user's formulas, names and charts pointing at the same figures when a review is run
' again. Python says where each cell went. Undo puts them all back.
Option Explicit

Private job As String
' Each is a cell, a name or a series, and the formula that it had.
Private changed As New Collection
Private lost As String
Private unread As String

' The formulas on `written` are the review's, and are right already.
Public Sub Follow(ByVal task As XlrTask, ByVal written As Collection)
    Dim sheet As Worksheet, defined As Name, drawn As Object, isWritten As Boolean
    job = task.Job
    For Each sheet In task.Book.Worksheets
        isWritten = XlrPlaceOf(sheet.Name, written) > 0
        If Not isWritten Then FollowCells sheet, sheet Is XlrSettingsSheet(task.Book)
        For Each drawn In sheet.ChartObjects
            If Not (isWritten And XlrIsOurChart(drawn)) Then FollowChart drawn.Chart, sheet.Name
        Next drawn
    Next sheet
    For Each drawn In task.Book.Charts
        FollowChart drawn, drawn.Name
    Next drawn
    For Each defined In task.Book.Names
        If defined.Visible And Left$(XlrLocalName(defined), 6) <> "Print_" Then FollowName defined
    Next defined
End Sub

' What could not be followed, in words for the user.
Public Function Losses() As String
    If lost <> "" Then
        Losses = "These pointed at cells that the review no longer has, and now hold #REF!: " & _
            Mid$(lost, 3) & ". "
    End If
    If unread <> "" Then
        Losses = Losses & "Check what these point at, as the review's cells may have moved: " & _
            Mid$(unread, 3) & "."
    End If
    Losses = Trim$(Losses)
End Function

Public Sub Undo()
    Dim place As Long, change As Variant
    On Error Resume Next
    For place = changed.Count To 1 Step -1
        change = changed(place)
        Select Case TypeName(change(0))
            Case "Range": XlrRewrite change(0), change(1), XlrHoldsArray(change(0))
            Case "Name": change(0).RefersTo = change(1)
            Case Else: change(0).Formula = change(1)
        End Select
    Next place
End Sub

Private Sub FollowCells(ByVal sheet As Worksheet, ByVal isSettings As Boolean)
    Dim moves As Variant, place As Long, cell As Range
    moves = XlrAsk("moved", Array(job, sheet.Name, ReadableFormulas(sheet)))
    If Not IsArray(moves) Then Exit Sub
    For place = 0 To UBound(moves, 1)
        Set cell = sheet.Cells(moves(place, 0), moves(place, 1))
        If cell.HasFormula And Not (isSettings And XlrListsResult(cell)) Then
            If cell.Locked Then XlrCheckSheet sheet
            changed.Add Array(cell, cell.Formula)
            XlrRewrite cell, moves(place, 2), XlrHoldsArray(cell)
            If moves(place, 3) Then lost = lost & ", " & sheet.Name & "!" & cell.Address(False, False)
        End If
    Next place
End Sub

' A protected sheet may hide its formulas.
Private Function ReadableFormulas(ByVal sheet As Worksheet) As Variant
    Dim hidesSome As Variant
    If sheet.ProtectContents Then hidesSome = sheet.UsedRange.FormulaHidden
    If IsNull(hidesSome) Then hidesSome = True
    If hidesSome Then
        unread = unread & ", the formulas on the protected sheet '" & sheet.Name & "'"
    Else
        ReadableFormulas = XlrFormulaBlocks(sheet)
    End If
End Function

Private Sub FollowName(ByVal defined As Name)
    Dim moves As Variant
    moves = Moved(defined.RefersTo)
    If Not IsArray(moves) Then Exit Sub
    changed.Add Array(defined, defined.RefersTo)
    defined.RefersTo = moves(0, 2)
    If moves(0, 3) Then lost = lost & ", the name " & defined.Name
End Sub

' A series cannot be given #REF!, and the newer kinds of chart do not show their formulas.
Private Sub FollowChart(ByVal drawn As Object, ByVal sheetName As String)
    Dim curve As Object, moves As Variant, isFollowed As Boolean
    On Error GoTo refused
    isFollowed = True
    For Each curve In drawn.SeriesCollection
        moves = Moved(curve.Formula)
        If IsArray(moves) Then
            If moves(0, 3) Then
                isFollowed = False
            Else
                changed.Add Array(curve, curve.Formula)
                curve.Formula = moves(0, 2)
            End If
        End If
    Next curve
    If isFollowed Then Exit Sub
refused:
    unread = unread & ", a chart on '" & sheetName & "'"
End Sub

Private Function Moved(ByVal formula As String) As Variant
    If InStr(formula, "!") > 0 Then Moved = XlrAsk("moved", Array(job, "", Array(Array(1, 1, formula))))
End Function
