Attribute VB_Name = "XlrRunner"
' Takes a queue of runs through Python, one at a time. Between polls Excel is the user's.
Option Explicit
Option Private Module

' A quick run is waited for, so that it needs no timer.
Private Const PATIENCE_SECONDS As Double = 0.3

Private queue As Collection
Private current As XlrTask
Private isInteractive As Boolean
Private isRerun As Boolean
Private nextPoll As Date
' Excel refused the timer, so the queue waits for the user's next move.
Private isParked As Boolean
Private cellLeftActive As String
Private userHasMoved As Boolean
Private refreshed As Long
Private problems As String
Private remarks As String
Private firstSheet As Worksheet

Public Function XlrIsBusy() As Boolean
    XlrIsBusy = Not queue Is Nothing
End Function

Public Sub XlrCheckIdle()
    If XlrIsBusy() Then XlrFail "A run is still going. Wait for it, or click Cancel."
    XlrAllowRetry
End Sub

' What went wrong in the latest runs, if anything.
Public Function XlrProblems() As String
    XlrProblems = Mid$(problems, 2)
End Function

Public Function XlrLatestSheet() As Worksheet
    Set XlrLatestSheet = firstSheet
End Function

Public Function XlrOneTask(ByVal task As XlrTask) As Collection
    Set XlrOneTask = New Collection
    XlrOneTask.Add task
End Function

' A task for each run on the settings sheet. Each is read when its turn comes, as it may use the
' results of the one before.
Public Function XlrSavedTasks(ByVal book As Workbook) As Collection
    Dim number As Variant, task As XlrTask
    If book Is Nothing Then XlrFail "Open a workbook first, and enable editing."
    XlrCheckBook book
    XlrAdoptReview book
    Set XlrSavedTasks = New Collection
    For Each number In XlrRunNumbers(book)
        Set task = New XlrTask
        Set task.Book = book
        task.Number = number
        XlrSavedTasks.Add task
    Next number
    If XlrSavedTasks.Count = 0 Then
        XlrFail book.Name & " has no runs to repeat. Select a triangle and click Simulate first."
    End If
End Function

Public Sub XlrRunInBackground(ByVal tasks As Collection, ByVal interactive As Boolean)
    TakeOn tasks, interactive
    Proceed
End Sub

' For macros: a timer cannot fire until the macro that set it has ended.
Public Sub XlrRunAndWait(ByVal tasks As Collection)
    Dim book As Workbook
    Set book = tasks(1).Book
    TakeOn tasks, False
    On Error GoTo interrupted
    Application.EnableCancelKey = xlErrorHandler
    Do While XlrIsBusy()
        ' A macro cannot wait for the user to leave that window.
        If XlrInProtectedView() Then book.Activate
        Advance PATIENCE_SECONDS
        DoEvents
    Loop
interrupted:
    XlrCancelRuns
    Application.EnableCancelKey = xlInterrupt
End Sub

' Called by Excel's timer.
Public Sub XlrPoll()
    XlrSwapCancelKey xlDisabled
    nextPoll = 0
    If XlrIsBusy() Then
        If ActiveAddress() <> cellLeftActive Then userHasMoved = True
        Proceed
    ElseIf XlrHasStatus() Then
        XlrRestoreStatus
        XlrTell "Excel reset the add-in during the run, which wrote nothing. Run it again.", True
    End If
End Sub

Public Sub XlrResumeRuns()
    If isParked Then SchedulePoll
End Sub

Public Sub XlrCancelRuns()
    If Not XlrIsBusy() Then Exit Sub
    problems = problems & vbLf & "The run was cancelled, and wrote nothing."
    Finish
End Sub

Public Sub XlrAbandonRuns()
    isInteractive = False
    XlrCancelRuns
End Sub

' Sets what Esc does, and gives what it did. Every timer turns it off first: one that a cell edit
' held up fires while the Esc that ended the edit is still down.
Public Function XlrSwapCancelKey(ByVal mode As Long) As Long
    ' Protected View may refuse.
    On Error Resume Next
    XlrSwapCancelKey = Application.EnableCancelKey
    Application.EnableCancelKey = mode
End Function

Private Sub TakeOn(ByVal tasks As Collection, ByVal interactive As Boolean)
    XlrCheckIdle
    userHasMoved = False
    isInteractive = interactive
    isRerun = tasks(1).Number > 0
    refreshed = 0
    problems = ""
    remarks = ""
    Set firstSheet = Nothing
    Set queue = tasks
End Sub

' Results cannot be delivered behind a Protected View window. Python keeps them meanwhile.
Private Sub Proceed()
    Dim cancelKey As Long
    cancelKey = XlrSwapCancelKey(xlDisabled)
    If Not XlrInProtectedView() Then Advance IIf(current Is Nothing, PATIENCE_SECONDS, 0)
    cellLeftActive = ActiveAddress()
    If XlrIsBusy() Then SchedulePoll
    XlrSwapCancelKey cancelKey
End Sub

Private Function ActiveAddress() As String
    On Error Resume Next
    ActiveAddress = Application.ActiveCell.Address(External:=True)
End Function

Private Sub Advance(ByVal patience As Double)
    If current Is Nothing Then
        Set current = queue(1)
        queue.Remove 1
    End If
    If StillRunning(patience) Then Exit Sub
    current.EndJob
    If Not XlrIsOpen(current.Book) Then Set queue = New Collection
    Set current = Nothing
    If queue.Count = 0 Then Finish
End Sub

Private Function StillRunning(ByVal patience As Double) As Boolean
    Dim outcome As Variant, sheet As Worksheet, reason As String, losses As String
    On Error GoTo failed
    If Not XlrIsOpen(current.Book) Then XlrCheckBook current.Book
    If current.Job = "" Then
        If Not Launch() Then Exit Function
    End If
    outcome = XlrAsk("poll", Array(current.Job, patience))
    If outcome(0) = "failed" Then XlrFail outcome(1) & AdviceOnData()
    If outcome(0) = "running" Then
        ShowProgress outcome(1) & ". Cancel is on the xlreserve tab."
        StillRunning = True
        Exit Function
    End If
    ShowProgress "Adding the results"
    Set sheet = XlrDeliver(current, outcome, losses)
    If firstSheet Is Nothing Then Set firstSheet = sheet
    If outcome(2) <> "" Then problems = problems & vbLf & Subject() & outcome(2)
    If losses <> "" Then problems = problems & vbLf & Subject() & losses
    If current.UsesStoredData() Then
        remarks = remarks & vbLf & Subject() & "The review used the data stored in its sheets." & _
            AdviceOnData()
    End If
    refreshed = refreshed + 1
    Exit Function
failed:
    If Err.Number = XLR_USER_INTERRUPT Then Set queue = New Collection
    reason = XlrReason(Err.Number, Err.Description)
    problems = problems & vbLf & Subject() & reason
End Function

Private Function Launch() As Boolean
    Dim listed As Long
    If current.Number > 0 Then
        If XlrResultSheets(current, listed).Count = 0 And listed > 0 Then
            remarks = remarks & vbLf & Subject() & "skipped, as its results sheet is gone. " & _
                "To run it anew, clear the cell beside 'results' in its settings."
            Exit Function
        End If
        XlrLoadTask current
    End If
    XlrCheckWritable current
    ShowProgress "Starting"
    current.Start
    Launch = True
End Function

Private Function AdviceOnData() As String
    If current.UsesStoredData() Then AdviceOnData = " " & XlrHowToGiveData(current)
End Function

Private Function Subject() As String
    If isRerun Then Subject = "Run " & current.Number & ": "
End Function

Private Sub ShowProgress(ByVal progress As String)
    XlrShowStatus Subject() & current.Label & ": " & progress
End Sub

Private Sub SchedulePoll()
    Dim reason As String
    On Error GoTo failed
    nextPoll = Now + TimeSerial(0, 0, 1)
    Application.OnTime nextPoll, XlrMacroName("XlrPoll")
    isParked = False
    Exit Sub
failed:
    reason = XlrReason(Err.Number, Err.Description)
    nextPoll = 0
    If XlrInProtectedView() Then isParked = True
    If isParked Then Exit Sub
    problems = problems & vbLf & reason
    Finish
End Sub

Private Sub Finish()
    ' Nothing here may leave the add-in looking busy.
    On Error Resume Next
    Set queue = Nothing
    isParked = False
    If nextPoll <> 0 Then Application.OnTime nextPoll, XlrMacroName("XlrPoll"), , False
    nextPoll = 0
    If Not current Is Nothing Then current.EndJob
    Set current = Nothing
    XlrRestoreStatus
    If isInteractive Then Announce
End Sub

' A user who has gone on working keeps the keyboard, unless something went wrong.
Private Sub Announce()
    Dim message As String
    If isRerun Then
        message = vbLf & "Refreshed " & refreshed & IIf(refreshed = 1, " run.", " runs.")
    ElseIf Not firstSheet Is Nothing Then
        If userHasMoved Then
            message = vbLf & "The results are on '" & firstSheet.Name & "' in " & _
                firstSheet.Parent.Name & "."
        Else
            firstSheet.Activate
        End If
    End If
    message = Mid$(message & problems & remarks, 2)
    If message = "" Then Exit Sub
    If userHasMoved And problems & remarks = "" Then
        XlrLeaveNote "has finished. " & message
    Else
        XlrTell message, problems <> ""
    End If
End Sub
