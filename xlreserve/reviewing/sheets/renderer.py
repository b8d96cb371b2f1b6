"""Writing a Canvas into a worksheet, with the hidden keys by which it is read back."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from xlreserve.report.pages import ROW
from xlreserve.report.quick_sheet import write_formulas
from xlreserve.report.styles import Styles
from xlreserve.reviewing.sheets import cell_styles
from xlreserve.reviewing.sheets.canvas import Canvas, PlacedFigures
from xlreserve.reviewing.sheets.formulas import Formulas
from xlreserve.reviewing.sheets.printing import set_up_printing
from xlreserve.reviewing.sheets.user_notes import PlacedUserNotes
from xlreserve.reviewing.stored import codec, marks
from xlreserve.selection.choices import InputCells
from xlreserve.selection.expressions import FROM_ZERO, NOT_AVAILABLE, Array, Expression

_LITERAL = re.compile(r'\(?-?[\d.]+(?:e[-+]\d+)?\)?|"[^"]*"')
_PIECE = 7_900
_MOST_CHECKED = 10_000
"""The largest block whose formulas are recorded.

Of a larger one the record says only that its cells hold formulas.
"""


def _shown_value(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return NOT_AVAILABLE if math.isnan(value) else FROM_ZERO
    return value


def _shown_values(values: Array) -> list[Any]:
    is_plain = values.dtype == float and np.isfinite(values).all()
    return values.tolist() if is_plain else [*map(_shown_value, values.tolist())]


class SheetRenderer:
    def __init__(
        self,
        canvas: Canvas,
        remarks: PlacedUserNotes,
        relocated: Callable[[str, str], str | None],
        workbook: Any,
        sheet: Any,
        styles: Styles,
    ) -> None:
        self.canvas, self.workbook, self.sheet, self.styles = canvas, workbook, sheet, styles
        self.formulas, self._relocated = Formulas(canvas), relocated
        self._made: dict[tuple[str, str, str], Any] = {}
        self._written: list[tuple[int, int, float | str]] = []
        """The row, the column and the content of each cell. The last for a cell stands."""
        self._entries: list[list[object]] = []
        self._frames()
        for put in sorted(canvas.puts, key=lambda put: put.expression is canvas.guard):
            if isinstance(put.expression, InputCells) and put.look in cell_styles.YELLOW:
                self._input_cells(put, put.expression)
            else:
                self._figures(put)
        self._words(remarks)
        for cells, condition in canvas.struck:
            area = (cells.rows.min(), cells.columns.min(), cells.rows.max(), cells.columns.max())
            self.format_if(
                tuple(map(int, area)), self.formulas.fixed(condition), cell_styles.STRUCK
            )
        for extra in canvas.extras:
            extra(self)
        self._keys()
        set_up_printing(canvas, sheet)

    def _style(self, role: str, number_format: str, look: str) -> Any:
        if (key := (role, number_format, look)) not in self._made:
            self._made[key] = self._make_style(*key)
        return self._made[key]

    def _make_style(self, role: str, number_format: str, look: str) -> Any:
        code = self.canvas.amount_format if number_format == cell_styles.AMOUNT else number_format
        if cell_styles.LOOKS[look].get("align") != "left":
            code = ";".join(f"{part}_ " for part in [*code.split(";"), "@"])
        # A total that is wider than its column shrinks, rather than show as ####.
        shared = {"num_format": code, "align": "right", "shrink": True}
        return self.styles(role, **shared | cell_styles.LOOKS[look])

    def _frames(self) -> None:
        canvas, sheet = self.canvas, self.sheet
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})  # labels such as 2004
        sheet.set_column(0, 0, canvas.widths[0])
        sheet.set_column(1, canvas.width - 1, canvas.widths[1])
        for row, tall in canvas.heights.items():
            if tall != 1:
                sheet.set_row_pixels(row, min(round(tall * ROW) + (tall > 1), 540))
        sheet.write_blank(*marks.ALERT, None, self.styles("alert"))
        for grid in canvas.grids:
            if grid.row_keys[-1] == "(total)":
                for column in range(grid.first, grid.right):
                    sheet.write_blank(grid.end - 1, column, None, self.styles("total"))

    def _merge(self, row: int, column: int, span: int, style: Any) -> None:
        if span > 1:
            self.sheet.merge_range(row, column, row, column + span - 1, "", style)

    def _value(self, row: int, column: int, value: Any, style: Any) -> None:
        if isinstance(value, str):
            self.sheet.write_string(row, column, value, style)
            self._written.append((row, column, f"'{value}"))
        elif value is None:
            self.sheet.write_blank(row, column, None, style)
        else:
            self.sheet.write_number(row, column, value, style)
            self._written.append((row, column, float(value)))

    def _figures(self, put: PlacedFigures) -> None:
        style, shown = self._style(put.role, put.number_format, put.look), put.shown
        source = put.expression
        values = _shown_values(
            (source.typed if isinstance(source, InputCells) else source.value)[shown]
        )
        rows, columns = put.cells.rows[shown].tolist(), put.cells.columns[shown].tolist()
        if put.span > 1:
            for row, column in zip(rows, columns, strict=True):
                self._merge(row, column, put.span, style)
        texts = self.formulas.of(put)
        formulas = [""] * len(rows) if texts is None else texts[shown].tolist()
        is_checked, worked, written = len(rows) <= _MOST_CHECKED, [], self._written
        for cell in zip(rows, columns, formulas, values, strict=True):
            row, column, formula, value = cell
            if not formula or (formula[0] in '"(-0123456789' and _LITERAL.fullmatch(formula)):
                self._value(row, column, value, style)
            else:
                worked.append(cell)
                written.append((row, column, f"={formula}" if is_checked else "="))
        write_formulas(self.sheet, worked, style)

    def _input_cells(self, put: PlacedFigures, entry: InputCells) -> None:
        style, earlier = self._style(put.role, put.number_format, put.look), self.canvas.earlier
        parts = (put.shown, put.cells.rows, put.cells.columns, entry.typed)
        for key, is_shown, row, column, typed in zip(
            entry.keys, *(x.ravel().tolist() for x in parts), strict=True
        ):
            if is_shown:
                self._entries.append([row, column, *key])
                self._merge(row, column, put.span, style)
                self._value(row, column, typed, style)
                is_kept = earlier and (typed is not None or key not in earlier.selections)
                if (
                    earlier
                    and is_kept
                    and (formula := self._relocated_formula(earlier.formulas.get(key)))
                ):
                    self.sheet.write_formula(
                        row, column, formula, style, "" if typed is None else typed
                    )
        if (limits := entry.selectable.limits) and put.shown.any():
            rule = {
                "validate": "decimal",
                "criteria": "between",
                "minimum": limits[0],
                "maximum": limits[1],
            }
            message = "Type a number here, such as 1.05 for a factor or 3% for a rate."
            self.sheet.data_validation(*area_of(put), {**rule, "error_message": message})

    def _relocated_formula(self, formula: str | None) -> str | None:
        """The user's formula, with its references moved to the new layout."""
        earlier = self.canvas.earlier
        if not (formula and earlier and (moved := self._relocated(formula, earlier.name))):
            return None
        return f"{{={moved}}}" if formula in earlier.arrays else moved

    def _words(self, remarks: PlacedUserNotes) -> None:
        styles = {}
        for (row, column), text in self.canvas.texts.items():
            more = {"text_wrap": True, **text.style} if text.span > 1 else text.style
            style = styles[row, column] = self.styles(text.role, **more)
            self._merge(row, column, text.span, style)
            self._value(row, column, text.text or None, style)
        for at, remark in remarks.cells.items():
            style, value = styles.get(at) or self.styles("plain"), remark.value
            if formula := self._relocated_formula(remark.formula):
                # Calc would trust a stored value, which may rest on figures that have changed.
                self.sheet.write_formula(*at, formula, style, "")
            elif isinstance(value, str):
                self.sheet.write_string(*at, value, style)
            elif value is not None:
                self.sheet.write(*at, value, style)
        for at, comment in remarks.comments.items():
            self.sheet.write_comment(*at, comment)

    def _keys(self) -> None:
        canvas, sheet = self.canvas, self.sheet
        record = codec.packed(
            {
                "kind": canvas.kind,
                "title": canvas.title,
                "name": canvas.name,
                "record": codec.encoded(canvas.record),
                "warnings": codec.encoded(canvas.warnings),
                "unplaced": list(canvas.unplaced.items()),
                "charts": canvas.charts,
                "rows": [canvas.row_keys.get(row, ("", "")) for row in range(canvas.row)],
                "tables": [[x.key, x.top, x.left, x.row_keys, x.column_keys] for x in canvas.grids],
                "entries": self._entries,
                "cells": self._written,
            }
        )
        size = max(_PIECE, math.ceil(len(record) / canvas.width))
        for column in range(canvas.width + 1):
            piece = record[column * size : (column + 1) * size]
            sheet.write_string(marks.KEY_ROW, column, marks.key_text(column, piece))
        for row in canvas.row_keys.keys() - {marks.KEY_ROW}:
            sheet.write_string(row, canvas.width, marks.row_key_text(row))
        sheet.set_row(marks.KEY_ROW, None, None, {"hidden": True})
        sheet.set_column(canvas.width, canvas.width, None, None, {"hidden": True})

    def format_if(self, area: tuple[int, ...], condition: str, look: Mapping[str, object]) -> None:
        rule = {"type": "formula", "criteria": f"={condition}"}
        self.sheet.conditional_format(*area, {**rule, "format": self.workbook.add_format(look)})

    def area(self, expression: Expression) -> tuple[int, int, int, int]:
        """Where an expression is first shown on this sheet."""
        return area_of(next(put for put in self.canvas.puts if put.expression is expression))


def area_of(put: PlacedFigures) -> tuple[int, int, int, int]:
    rows, columns = put.cells.rows, put.cells.columns
    return int(rows.min()), int(columns.min()), int(rows.max()), int(columns.max())
