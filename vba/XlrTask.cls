' One run: what was asked for, in which workbook, and its job in Python.
Option Explicit

Public Book As Workbook
' Its number on the settings sheet, or 0 until it has one.
Public Number As Long
Public RunName As String
Public Label As String
Public TakesModel As Boolean
Public TakesTrials As Boolean
Public KeepsSelections As Boolean
' Whether what its settings leave blank stays as its sheets have it.
Public Remembers As Boolean
Public Model As Variant
Public Trials As Variant
Public Options As Variant
' Row 0 describes the run. Each later row is an input's name, its prompt and whether it is optional.
Public Wanted As Variant
Public Inputs As New Collection
Public Referenced As New Collection
' Its settings as they were when it began.
Public SettingsAtStart As String
' Its sheets as they were when it began, if it keeps selections.
Public EarlierSheets As Variant
Public Job As String

Public Sub Describe(ByVal given As String)
    RunName = LCase$(Trim$(given))
    Wanted = XlrAsk("describe", Array(RunName))
    Label = Wanted(0, 0)
    TakesModel = Wanted(0, 1)
    TakesTrials = Wanted(0, 2)
    KeepsSelections = Wanted(0, 3)
End Sub

Public Function AddInput(ByVal key As String) As XlrInput
    Dim added As New XlrInput
    added.Key = key
    Inputs.Add added
    Set AddInput = added
End Function

Public Function InputNamed(ByVal key As String) As XlrInput
    Dim item As XlrInput
    For Each item In Inputs
        If item.Key = key Then Set InputNamed = item
    Next item
End Function

' A review's sheets hold the data that it was last run on.
Public Function UsesStoredData() As Boolean
    UsesStoredData = KeepsSelections And Number > 0 And Inputs.Count = 0
End Function

Public Sub Start()
    Dim captured As Variant, texts As Variant, place As Long, item As XlrInput
    If Not UsesStoredData() Then CheckInputs
    XlrBringUpToDate Me
    captured = CaptureAll(Inputs)
    texts = XlrAsk("references", Array(RunName, captured))
    If IsArray(texts) Then
        For place = 0 To UBound(texts)
            Set item = New XlrInput
            item.Key = texts(place)
            item.Find item.Key, Inputs(1).Given.Worksheet
            Referenced.Add item
        Next place
    End If
    EarlierSheets = XlrEarlierSheets(Me)
    Job = XlrAsk("start", Array(RunName, Source(), XlrPack(Model), XlrPack(Trials), _
        XlrPack(Options), captured, CaptureAll(Referenced), EarlierSheets, Remembers))
End Sub

' Stops the job if it is still going. A server that has died has nothing to release.
Public Sub EndJob()
    Dim key As String
    key = Job
    Job = ""
    On Error Resume Next
    If key <> "" Then XlrAsk "release", Array(key)
End Sub

Private Sub CheckInputs()
    Dim place As Long, item As XlrInput
    For place = 1 To UBound(Wanted, 1)
        If InputNamed(Wanted(place, 0)) Is Nothing And Not Wanted(place, 2) Then
            XlrFail Wanted(place, 0) & " is missing. Give " & Wanted(place, 1) & "."
        End If
    Next place
    For Each item In Inputs
        If Not item.Given.Worksheet.Parent Is Book Then
            XlrFail item.Key & " is in another workbook. Bring it into " & Book.Name & _
                " first, with formulas if you like."
        End If
    Next item
End Sub

Private Function CaptureAll(ByVal items As Collection) As Variant
    Dim captured As New Collection, item As XlrInput
    For Each item In items
        captured.Add item.Capture()
    Next item
    CaptureAll = XlrArrayOf(captured)
End Function

Private Function Source() As String
    Dim item As XlrInput, places As String
    For Each item In Inputs
        places = places & "; " & item.Key & ": " & item.Used.Worksheet.Name & "!" & _
            item.Used.Address(False, False)
    Next item
    Source = Book.Name & places
End Function
