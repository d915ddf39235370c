"""Small widgets and layouts that every page uses. They never treat their text as HTML."""

import html
import re
from collections.abc import Callable, Iterable, Mapping

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

STRETCH = None  # in a row or column, takes up the spare room
UNDER_TABS = (0, 8, 0, 0)
Child = QWidget | QLayout | tuple[QWidget, int] | None  # a number is its share of the spare room
Margin = int | tuple[int, int, int, int]  # all round, or left, top, right and bottom


def label(text: str = "", look: str = "", *, wrap: bool = False) -> QLabel:
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("look", look)
    if wrap:
        made.setMinimumWidth(40)  # or one long path would widen the window
        made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


def notice() -> QLabel:
    """Make a message line for `say` to fill. It is hidden while it is empty."""
    made = label(wrap=True)
    made.hide()
    return made


def say(target: QLabel, text: str, look: str = "bad") -> None:
    target.setText(text)
    target.setVisible(bool(text))
    restyle(target, look)


def placeholder(text: str = "") -> QLabel:
    """Make the centred text for an area that has nothing to show yet."""
    made = label(text, "placeholder", wrap=True)
    made.setAlignment(Qt.AlignmentFlag.AlignCenter)
    return made


def without_flags(text: str) -> str:
    """Replace each flag in a message with its field's name: --gauge-length by “gauge length”."""
    return re.sub(r"(?<!\S)--([a-z][a-z-]*)", lambda flag: f"“{flag[1].replace('-', ' ')}”", text)


def restyle(widget: QWidget, look: str) -> None:
    if widget.property("look") != look:
        widget.setProperty("look", look)
        widget.setStyleSheet("/**/")  # which has the application's sheet applied anew


def button(text: str, action: Callable[[], object], look: str = "") -> QPushButton:
    made = QPushButton(text.replace("&", "&&"))
    made.setProperty("look", look)
    made.clicked.connect(lambda: action())
    return made


def tip(widget: QWidget, text: str) -> None:
    widget.setToolTip(f"<p>{html.escape(text)}</p>")


def progress_bar() -> QProgressBar:
    return QProgressBar(maximum=1000, textVisible=False)


def set_share(bar: QProgressBar, done: float, total: float) -> None:
    bar.setValue(round(1000 * min(done / total, 1)) if total > 0 else 0)


class _DropDown(QComboBox):
    def showPopup(self) -> None:
        self.view().window().installEventFilter(self)
        super().showPopup()

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        """Pass a click on STOP to that button. An open list would otherwise swallow it."""
        if isinstance(event, QMouseEvent) and event.type() == QEvent.Type.MouseButtonPress:
            window = self.window()
            under = window.childAt(window.mapFromGlobal(event.globalPosition().toPoint()))
            if isinstance(under, QPushButton) and under.property("look") == "stop":
                under.click()
        return False

    def wheelEvent(self, event: QEvent) -> None:
        event.ignore()  # scrolling past it must not change a setting


def choices(items: Iterable[tuple[str, object]] = ()) -> QComboBox:
    """Make a drop-down list of (text, value) pairs. A long text does not widen it."""
    box = _DropDown(minimumContentsLength=6, maxVisibleItems=24)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    for text, value in items:
        box.addItem(text, value)
    return box


def row(*parts: Child, grow: Child = None, margin: Margin = 0, gap: int = 8) -> QBoxLayout:
    return _fill(QHBoxLayout(), parts, grow, margin, gap)


def column(*parts: Child, grow: Child = None, margin: Margin = 0, gap: int = 8) -> QBoxLayout:
    return _fill(QVBoxLayout(), parts, grow, margin, gap)


def form(rows: Mapping[str, QWidget | QLayout]) -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    for name, field in rows.items():
        layout.addRow(label(name, "field"), field)
    return layout


def boxed(layout: QLayout, look: str = "") -> QFrame:
    frame = QFrame()
    frame.setProperty("look", look)
    frame.setLayout(layout)
    return frame


def card(*parts: Child, grow: Child = None) -> QFrame:
    return boxed(column(*parts, grow=grow, margin=12), "card")


def page(*parts: QWidget | tuple[QWidget, int]) -> QBoxLayout:
    """Lay out a main part and side parts. A side part has a width, and can grow by a third."""
    layout = row(margin=10, gap=10)
    for part in parts:
        widget, width = part if isinstance(part, tuple) else (part, 0)
        if width:
            widget.setMinimumWidth(width)
            widget.setMaximumWidth(width * 4 // 3)
        layout.addWidget(widget, width or 1366 - sum(p[1] for p in parts if isinstance(p, tuple)))
    return layout


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setWidget(content)
    return area


def empty(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


def _fill(
    layout: QBoxLayout, parts: Iterable[Child], grow: Child, margin: Margin, gap: int
) -> QBoxLayout:
    layout.setContentsMargins(*(margin if isinstance(margin, tuple) else [margin] * 4))
    layout.setSpacing(gap)
    for part in parts:
        if part is STRETCH:
            layout.addStretch(1)
        elif isinstance(part, tuple):
            layout.addWidget(*part)
        elif isinstance(part, QLayout):
            layout.addLayout(part, int(part is grow))
        elif part:
            layout.addWidget(part, int(part is grow))
    return layout
