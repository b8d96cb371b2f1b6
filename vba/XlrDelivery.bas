Attribute VB_Name = "XlrDelivery"
' Brings a finished run's sheets from Python's workbook into the user's: all of them, or none.
Option Explicit
Option Private Module

Private Const RESULT_MARK As String = "xlreserve_result"

Public Sub XlrMarkResult(ByVal sheet As Worksheet, ByVal number As Long, ByVal title As String)
    XlrSetMark sheet, RESULT_MARK, number & ":" & title
End Sub

' The number of the run that wrote a sheet, or 0.
Public Function XlrRunOf(ByVal sheet As Worksheet) As Long
    XlrRunOf = Val(XlrMark(sheet, RESULT_MARK))
End Function

Public Function XlrTitleOf(ByVal sheet As Worksheet) As String
    Dim mark As String
    mark = XlrMark(sheet, RESULT_MARK)
    XlrTitleOf = Mid$(mark, InStr(mark, ":") + 1)
End Function

' Asked before a run, to spare the wait, and again after it.
Public Sub XlrCheckWritable(ByVal task As XlrTask)
    Dim sheet As Worksheet
    XlrCheckBook task.Book
    Set sheet = XlrSettingsSheet(task.Book)
    If Not sheet Is Nothing Then XlrCheckSheet sheet
    Set sheet = XlrNotesSheet(task.Book)
    If Not sheet Is Nothing Then XlrCheckSheet sheet
    For Each sheet In XlrResultSheets(task)
        XlrCheckSheet sheet
    Next sheet
End Sub

' `outcome` is Python's: done, the path, any refusals, each sheet's layout, then the notes.
' Gives the first sheet, and in `losses` the user's formulas that could not follow their cells.
Public Function XlrDeliver(ByVal task As XlrTask, ByRef outcome As Variant, _
        ByRef losses As String) As Worksheet
    Dim quiet As New XlrQuiet, placements As New Collection, source As Workbook
    Dim isNew As Boolean, hadSettings As Boolean, reason As String, older As Collection
    Dim follower As New XlrFollower, inputs As Worksheet
    XlrCheckWritable task
    CheckUnchanged task
    XlrCheckSelections task
    isNew = task.Number = 0
    hadSettings = Not XlrSettingsSheet(task.Book) Is Nothing
    Set older = XlrResultSheets(task)

    On Error GoTo failed
    quiet.Hold
    ' Esc must not stop the work, or the undoing of it, half way.
    Application.EnableCancelKey = xlDisabled
    Set source = Application.Workbooks.Open(outcome(1), UpdateLinks:=0, ReadOnly:=True, AddToMru:=False)
    Bring source, outcome, task.Book, placements
    source.Close SaveChanges:=False
    Set source = Nothing
    Place task, placements, older
    If task.KeepsSelections Then XlrEnterLifted task, Targets(placements)
    XlrSaveTask task
    If placements(1).IsWorking() Then follower.Follow task, Written(placements)
    ' On a sheet that the user works on, the copy of the inputs would pass for notes of theirs.
    If task.KeepsSelections Then Set inputs = XlrNewSheet(task.Book)
    XlrWatchInputs task, Targets(placements), inputs
    On Error GoTo unfinished
    Commit task, placements, older
    If task.KeepsSelections Then XlrKeepInputsSheet task, inputs
    XlrKeepNotes task, placements(1).Target(), outcome, 3 + placements.Count
    quiet.Restore
    XlrBringUpToDate task
    losses = follower.Losses()
    Set XlrDeliver = placements(1).Target()
    Exit Function
failed:
    reason = XlrReason(Err.Number, Err.Description)
    follower.Undo
    Undo task, placements, source, inputs, isNew, hadSettings
    quiet.Restore
    XlrFail "The results could not be written, so the workbook was left as it was. " & reason
unfinished:
    reason = XlrReason(Err.Number, Err.Description)
    quiet.Restore
    XlrFail "The results were written, but their sheets could not be tidied. " & reason
End Function

Private Sub CheckUnchanged(ByVal task As XlrTask)
    Dim item As XlrInput
    For Each item In task.Inputs
        If Not StillThere(item.Used) Then XlrFail item.Key & " was deleted during the run."
    Next item
    If task.Number = 0 Then Exit Sub
    If XlrSettingsText(task) <> task.SettingsAtStart Then
        XlrFail "Its settings or ranges were changed during the run. Run it again."
    End If
End Sub

Private Function StillThere(ByVal cells As Range) As Boolean
    On Error Resume Next
    StillThere = XlrAddress(cells) <> ""
End Function

Private Sub Bring(ByVal source As Workbook, ByRef outcome As Variant, ByVal book As Workbook, _
        ByVal placements As Collection)
    Dim placement As XlrPlacement, number As Long
    For number = 1 To source.Worksheets.Count
        Set placement = New XlrPlacement
        placements.Add placement
        placement.Bring source.Worksheets(number), book, outcome(2 + number)
    Next number
End Sub

' Takes out of `older` each sheet that is refreshed.
Private Sub Place(ByVal task As XlrTask, ByVal placements As Collection, ByVal older As Collection)
    Dim placement As XlrPlacement
    If placements(1).IsWorking() Then
        MatchByName placements, older, XlrWorkedSheets(task)
    Else
        MatchByTitle placements, older, False
        ' "Reserve mack" becomes "Reserve odp" with a new model: the first word is enough.
        MatchByTitle placements, older, True
    End If
    For Each placement In placements
        placement.Apply
    Next placement
End Sub

Private Sub MatchByName(ByVal placements As Collection, ByVal older As Collection, _
        ByVal worked As Collection)
    Dim placement As XlrPlacement, number As Long
    For Each placement In placements
        number = XlrPlaceOf(placement.Title, worked)
        If number > 0 Then Set placement.Older = worked(number)
        number = XlrPlaceOf(placement.Title, older)
        If number > 0 Then older.Remove number
    Next placement
End Sub

Private Sub MatchByTitle(ByVal placements As Collection, ByVal older As Collection, _
        ByVal byFirstWord As Boolean)
    Dim placement As XlrPlacement, number As Long, title As String
    For Each placement In placements
        For number = older.Count To 1 Step -1
            title = XlrTitleOf(older(number))
            If placement.Older Is Nothing And (title = placement.Title Or _
                    (byFirstWord And FirstWord(title) = FirstWord(placement.Title))) Then
                Set placement.Older = older(number)
                older.Remove number
            End If
        Next number
    Next placement
End Sub

Private Sub Commit(ByVal task As XlrTask, ByVal placements As Collection, ByVal older As Collection)
    Dim placement As XlrPlacement, sheet As Worksheet
    For Each placement In placements
        placement.Commit task.Number
    Next placement
    XlrSaveResults task, Targets(placements)
    For Each sheet In older
        XlrRetire sheet
    Next sheet
End Sub

Private Sub Undo(ByVal task As XlrTask, ByVal placements As Collection, ByVal source As Workbook, _
        ByVal inputs As Worksheet, ByVal isNew As Boolean, ByVal hadSettings As Boolean)
    Dim placement As XlrPlacement
    On Error Resume Next
    If Not source Is Nothing Then source.Close SaveChanges:=False
    For Each placement In placements
        placement.Undo
    Next placement
    XlrRemoveSheet inputs
    If Not hadSettings Then
        XlrRemoveSheet XlrSettingsSheet(task.Book)
    ElseIf isNew And task.Number > 0 Then
        XlrRemoveTask task
    End If
    If isNew Then task.Number = 0
End Sub

Private Function Targets(ByVal placements As Collection) As Collection
    Dim placement As XlrPlacement
    Set Targets = New Collection
    For Each placement In placements
        Targets.Add placement.Target()
    Next placement
End Function

Private Function Written(ByVal placements As Collection) As Collection
    Dim placement As XlrPlacement, sheets As Collection
    Set sheets = Targets(placements)
    For Each placement In placements
        placement.AddPassingSheets sheets
    Next placement
    Set Written = sheets
End Function

Private Function FirstWord(ByVal title As String) As String
    FirstWord = Split(title & " ", " ")(0)
End Function
