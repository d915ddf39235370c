"""The event log, live or stored."""

from PySide6.QtGui import QColor, QFont, QTextBlockFormat, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QTextEdit

from rig.engine.link import LogEvent, clock_time
from rig.gui.theme import AMBER, INK, MUTED, RED
from rig.gui.work.messages import MOST_EVENTS

_COLOURS = {"warning": AMBER, "alarm": AMBER, "abort": RED}
_CLOCK_PIXELS = 64


class EventLog(QTextEdit):
    def __init__(self) -> None:
        super().__init__(readOnly=True, tabStopDistance=_CLOCK_PIXELS)
        self.document().setMaximumBlockCount(MOST_EVENTS)
        self._following = True  # until the operator scrolls back
        bar = self.verticalScrollBar()
        bar.valueChanged.connect(lambda at: setattr(self, "_following", at == bar.maximum()))
        bar.rangeChanged.connect(lambda _, end: bar.setValue(end) if self._following else None)

    def add(self, event: LogEvent) -> None:
        cursor, hanging = QTextCursor(self.document()), QTextBlockFormat()
        hanging.setLeftMargin(_CLOCK_PIXELS)
        hanging.setTextIndent(-_CLOCK_PIXELS)
        hanging.setTopMargin(2)
        cursor.movePosition(QTextCursor.MoveOperation.End)
        if not self.document().isEmpty():
            cursor.insertBlock()
        cursor.setBlockFormat(hanging)
        level = "" if event.level == "info" else f"{event.level.upper()}: "
        cursor.insertText(f"{clock_time(event.clock_s)}\t", _ink(MUTED, bold=False))
        ink = _ink(_COLOURS.get(event.level, INK), bold=bool(level))
        cursor.insertText(level + event.message, ink)


def _ink(colour: str, *, bold: bool) -> QTextCharFormat:
    look = QTextCharFormat()
    look.setForeground(QColor(colour))
    look.setFontWeight(QFont.Weight.Bold if bold else QFont.Weight.Normal)
    return look
