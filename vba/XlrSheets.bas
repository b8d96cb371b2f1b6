Attribute VB_Name = "XlrSheets"
' Naming, marking and guarding sheets.
Option Explicit
Option Private Module

' How the name of each chart that a run draws begins.
Public Const XLR_CHART As String = "xlreserve"

Private Const LONGEST_NAME As Long = 31
Private Const GRID_ROWS As Long = 1048576

Public Function XlrIsOpen(ByVal book As Workbook) As Boolean
    Dim candidate As Workbook
    For Each candidate In Application.Workbooks
        If candidate Is book Then XlrIsOpen = True
    Next candidate
End Function

' While such a window is in front there is no active workbook, and much of Excel refuses macros.
' ActiveProtectedViewWindow alone may be set while that window is in the background.
Public Function XlrInProtectedView() As Boolean
    On Error Resume Next
    If Not ActiveBook() Is Nothing Then Exit Function
    XlrInProtectedView = Not Application.ActiveProtectedViewWindow Is Nothing
End Function

Private Function ActiveBook() As Workbook
    On Error Resume Next
    Set ActiveBook = Application.ActiveWorkbook
End Function

Public Sub XlrCheckBook(ByVal book As Workbook)
    If Not XlrIsOpen(book) Then XlrFail "The workbook was closed before its results were ready."
    If book.ProtectStructure Then
        XlrFail book.Name & " is protected, so no sheet can be added. " & _
            "Turn off Protect Workbook on the Review tab, and run it again."
    End If
    If book.Worksheets(1).Rows.Count < GRID_ROWS Then
        XlrFail book.Name & " is in the old .xls format, which cannot take the results. " & _
            "Save it as .xlsx or .xlsm, then close it and open it again."
    End If
End Sub

Public Sub XlrCheckSheet(ByVal sheet As Worksheet)
    If sheet.ProtectContents Or sheet.ProtectDrawingObjects Then
        XlrFail "The sheet '" & sheet.Name & "' is protected. Unprotect it, and run it again."
    End If
End Sub

' The name, with a number if the workbook has it already.
Public Function XlrFreeName(ByVal book As Workbook, ByVal wanted As String) As String
    Dim copies As Long, suffix As String
    XlrFreeName = wanted
    copies = 1
    Do While HasSheet(book, XlrFreeName)
        copies = copies + 1
        suffix = " (" & copies & ")"
        XlrFreeName = Left$(wanted, LONGEST_NAME - Len(suffix)) & suffix
    Loop
End Function

' A name that formulas write without quotes, for a sheet that lives only during a delivery.
Public Function XlrPassingName(ByVal book As Workbook) As String
    XlrPassingName = "xlreserve_new"
    Do While HasSheet(book, XlrPassingName)
        XlrPassingName = "xlreserve_new" & Val(Mid$(XlrPassingName, 14)) + 1
    Loop
End Function

Private Function HasSheet(ByVal book As Workbook, ByVal sheetName As String) As Boolean
    Dim sheet As Object
    On Error Resume Next
    Set sheet = book.Sheets(sheetName)
    HasSheet = Not sheet Is Nothing
End Function

' Where the sheet of this name stands among some sheets, or 0.
Public Function XlrPlaceOf(ByVal sheetName As String, ByVal sheets As Collection) As Long
    Dim place As Long
    For place = 1 To sheets.Count
        If LCase$(sheets(place).Name) = LCase$(sheetName) Then XlrPlaceOf = place
    Next place
End Function

Public Function XlrIsOurChart(ByVal drawn As Object) As Boolean
    XlrIsOurChart = Left$(drawn.Name, Len(XLR_CHART)) = XLR_CHART
End Function

Public Function XlrLastVisibleSheet(ByVal book As Workbook) As Object
    Dim sheet As Object
    For Each sheet In book.Sheets
        If sheet.Visible = xlSheetVisible Then Set XlrLastVisibleSheet = sheet
    Next sheet
End Function

Public Function XlrNewSheet(ByVal book As Workbook) As Worksheet
    Set XlrNewSheet = book.Worksheets.Add(After:=XlrLastVisibleSheet(book), Count:=1)
End Function

Public Sub XlrRemoveSheet(ByVal sheet As Worksheet)
    If Not sheet Is Nothing Then sheet.Delete
End Sub

' A mark is a hidden name of the sheet's own, so it outlasts renaming and moving.
Public Sub XlrSetMark(ByVal sheet As Worksheet, ByVal mark As String, ByVal value As String)
    sheet.Names.Add Name:=mark, RefersTo:="=""" & Replace(value, """", """""") & """", Visible:=False
End Sub

Public Function XlrMark(ByVal sheet As Worksheet, ByVal mark As String) As String
    Dim defined As Name
    For Each defined In sheet.Names
        If XlrLocalName(defined) = mark Then
            XlrMark = Replace(Mid$(defined.RefersTo, 3, Len(defined.RefersTo) - 3), """""", """")
        End If
    Next defined
End Function

Public Function XlrLocalName(ByVal defined As Name) As String
    XlrLocalName = Mid$(defined.Name, InStrRev(defined.Name, "!") + 1)
End Function
