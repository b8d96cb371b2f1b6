Attribute VB_Name = "XlrTestReport"
' The self-test's report: one text file, which holds nothing from the user's workbooks.
' VBA writes it, because it is needed most when Python will not start.
Option Explicit
Option Private Module

Private Const INTERFACE_LANGUAGE As Long = 2

Private logBefore As String

' An earlier fault's message may quote the user's labels, so the report has only what is logged later.
Public Sub XlrStartReport()
    logBefore = ServerLog()
End Sub

' `outcomes` has a row for each check. Gives a sentence for the user.
Public Function XlrSaveReport(ByVal outcomes As Range) As String
    Dim lines As String, r As Long, logged As String, file As Object, path As String
    On Error GoTo failed
    lines = "xlreserve " & XLR_VERSION & " self-test, " & Format$(Now, "yyyy-mm-dd hh:nn") & _
        vbCrLf & XlrAboutExcel() & vbCrLf & vbCrLf
    For r = 1 To outcomes.Rows.Count
        lines = lines & outcomes.Cells(r, 2).Value2 & vbTab & outcomes.Cells(r, 1).Value2 & vbCrLf
    Next r
    logged = ServerLog()
    If Left$(logged, Len(logBefore)) = logBefore Then logged = Mid$(logged, Len(logBefore) + 1)
    lines = lines & vbCrLf & "The server's log during the test:" & vbCrLf & _
        IIf(logged = "", "Nothing was logged.", logged)
    If Not Files().FolderExists(Folder()) Then Files().CreateFolder Folder()
    path = Folder() & "\self-test.txt"
    Set file = Files().CreateTextFile(path, True, True)
    file.Write lines
    file.Close
    XlrSaveReport = "The report is in " & path & "."
    Exit Function
failed:
    XlrSaveReport = "The report could not be saved. " & XlrReason(Err.Number, Err.Description)
End Function

Public Function XlrAboutExcel() As String
    Dim bits As String, languages As Object
#If Win64 Then
    bits = "64"
#Else
    bits = "32"
#End If
    With Application
        Set languages = .LanguageSettings
        XlrAboutExcel = "Excel " & .Version & ", build " & .Build & ", " & bits & "-bit, language " & _
            languages.LanguageID(INTERFACE_LANGUAGE) & ", country " & _
            .International(xlCountrySetting) & ", decimal mark '" & _
            .International(xlDecimalSeparator) & "', on " & .OperatingSystem
    End With
End Function

' There is no file until the server has met a fault.
Private Function ServerLog() As String
    Dim file As Object
    On Error Resume Next
    Set file = Files().OpenTextFile(Folder() & "\server.log")
    ServerLog = file.ReadAll
    file.Close
End Function

Private Function Folder() As String
    Folder = XlrEnvironment("LOCALAPPDATA") & "\xlreserve"
End Function

' VBA's own Open loses letters outside the ANSI code page.
Private Function Files() As Object
    Set Files = CreateObject("Scripting.FileSystemObject")
End Function
