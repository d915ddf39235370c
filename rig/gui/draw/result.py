"""Shows a Result: verdict and headline first, then plots, tables and method."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt
from PySide6.QtWidgets import QTableView, QTabWidget, QWidget

from rig.gui import widgets as w
from rig.gui.draw.figure import FigureGrid
from rig.gui.draw.tiles import ValueTiles
from rig.report.tables import written
from rig.result import Result, Table, Value, shown

_MOST_FIGURES = 24
_MOST_TILES = 10
_ROW_PIXELS = 24
_ROWS_IN_SIGHT = 14


class _TableModel(QAbstractTableModel):
    def __init__(self, table: Table, parent: QWidget) -> None:
        super().__init__(parent)
        self._table = table

    def rowCount(self, parent: Any = None) -> int:
        return len(self._table.rows)

    def columnCount(self, parent: Any = None) -> int:
        return len(self._table.columns)

    def data(self, index: Any, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return shown(self._table.rows[index.row()][index.column()])
        return self._alignment(index.column(), role)

    def headerData(self, place: int, way: Any, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if way != Qt.Orientation.Horizontal:
            return None
        if role == Qt.ItemDataRole.DisplayRole:
            return self._table.columns[place]
        return self._alignment(place, role)

    def _alignment(self, place: int, role: int) -> Any:
        if role != Qt.ItemDataRole.TextAlignmentRole:
            return None
        text = any(isinstance(cells[place], str) for cells in self._table.rows[:20])
        side = Qt.AlignmentFlag.AlignLeft if text else Qt.AlignmentFlag.AlignRight
        return side | Qt.AlignmentFlag.AlignVCenter


def table_view(table: Table) -> QTableView:
    view = QTableView(showGrid=False, wordWrap=False)
    view.setAlternatingRowColors(True)
    view.setModel(_TableModel(table, view))
    view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
    view.verticalHeader().hide()
    view.verticalHeader().setDefaultSectionSize(_ROW_PIXELS)
    view.horizontalHeader().setResizeContentsPrecision(50)
    view.resizeColumnsToContents()
    for place in range(len(table.columns)):
        view.setColumnWidth(place, view.columnWidth(place) + 8)
    return view


class ResultView(QWidget):
    def __init__(self, default_text: str = "") -> None:
        super().__init__()
        self.result: Result | None = None
        self.title = w.label(look="title", wrap=True)
        self.simulated = w.label("SIMULATED", "simulated")
        self.verdict, self.message, self.warnings = w.notice(), w.notice(), w.notice()
        self.verdict.setWordWrap(False)
        self.verdict.setMinimumWidth(0)
        self.tiles, self.tabs = ValueTiles(across=5), QTabWidget()
        self._placeholder, self._default_text = w.placeholder(), default_text
        head = w.row(self.title, self.simulated, self.verdict, grow=self.title)
        parts = head, self.message, self.tiles, self.warnings
        layout = w.column(*parts, (self.tabs, 1), (self._placeholder, 1), margin=w.UNDER_TABS)
        layout.addStretch()
        self.setLayout(layout)
        self.clear()

    def clear(self, note: str = "", *, error: str = "") -> None:
        self.draw(Result("", {}))
        self.result = None
        self.title.hide()
        w.say(self.message, w.without_flags(error))
        w.say(self._placeholder, "" if error else note or self._default_text, "placeholder")

    def draw(self, result: Result) -> None:
        self.result = result
        self.title.setText(result.title)
        self.title.show()
        self.simulated.setVisible(result.simulated)
        verdict = {None: "", True: "✓ PASSED", False: "✗ FAILED"}[result.passed]
        w.say(self.verdict, verdict, "good" if result.passed else "bad")
        w.say(self.message, "")
        self._placeholder.hide()
        self.tiles.draw(_with_full_labels(result.headline[:_MOST_TILES]))
        self._warn(warnings := [w.without_flags(text) for text in result.warnings])
        while page := self.tabs.widget(0):
            self.tabs.removeTab(0)
            page.deleteLater()
        pages = {"Plots": _plots(result), "Tables": _tables(result), "Method": _method(result)}
        if len(warnings) > 1:
            pages["Warnings"] = [w.label(text, "warn", wrap=True) for text in warnings]
        for name, parts in pages.items():
            if parts:
                end = [] if name == "Plots" else [w.STRETCH]
                self.tabs.addTab(w.scrolling(w.boxed(w.column(*parts, *end, margin=6))), name)
        self.tabs.setVisible(self.tabs.count() > 0)
        self.tabs.setTabBarAutoHide(True)

    def _warn(self, warnings: list[str]) -> None:
        more = f" The Warnings tab has {len(warnings) - 1} more." if len(warnings) > 1 else ""
        w.say(self.warnings, f"Warning: {warnings[0]}{more}" if warnings else "", "warn")
        w.tip(self.warnings, " ".join(warnings[:10]))


def _with_full_labels(headline: list[Value]) -> list[Value]:
    """Prefix each indented label with the one above it, since tiles cannot show an indent."""
    values, above = [], ""
    for value in headline:
        indented = value.label.startswith(" ")
        above = above if indented else value.label
        caption = f"{above}, {value.label.strip()}" if indented else above
        values.append(Value(caption, value.value, value.unit))
    return values


def _plots(result: Result) -> list[QWidget]:
    if not result.figures:
        return []
    grid = FigureGrid(row_pixels=340)
    grid.draw(result.figures[:_MOST_FIGURES])
    left = len(result.figures) - _MOST_FIGURES
    return [grid, w.label(f"The report holds {left} more plots.", "muted")] if left > 0 else [grid]


def _tables(result: Result) -> list[QWidget]:
    tables = list(result.tables)
    if len(result.headline) > _MOST_TILES:
        rows = [[value.label, shown(value.value), value.unit] for value in result.headline]
        tables.insert(0, Table("Main results", ["Quantity", "Value", "Unit"], rows))
    parts: list[QWidget] = []
    for table in tables:
        view = table_view(table)
        view.setFixedHeight(_ROW_PIXELS * (min(len(table.rows), _ROWS_IN_SIGHT) + 2))
        parts += [w.label(table.title, "heading", wrap=True), view]
    return parts


def _method(result: Result) -> list[QWidget]:
    settings = [f"{k}: {written(v)}" for k, v in result.settings.items() if v is not None]
    inputs = [
        "\n".join([source.path, *source.notes, f"SHA-256 {source.sha256}"])
        for source in result.inputs[:50]
    ]
    sections = {"Method": result.method, "Settings": settings and ["\n".join(settings)]}
    parts: list[QWidget] = []
    for name, texts in (sections | {"Inputs": inputs}).items():
        if texts:
            parts += [w.label(name, "heading"), *(w.label(text, wrap=True) for text in texts)]
    return parts
