"""The list of a run's steps, with how far each has come."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from rig.engine.link import Progress, StepFinished, clock_time
from rig.gui.theme import AMBER, GREEN, INK, MUTED, RED
from rig.gui.work.messages import CheckedPlan


class StepList(QTreeWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setRootIsDecorated(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setUniformRowHeights(True)
        self.setHeaderLabels(["Step", "Time left"])
        self.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.setColumnWidth(1, 124)
        self._items: list[QTreeWidgetItem] = []
        self._seconds: list[float] = []
        self._current = -1

    def list_tasks(self, plan: CheckedPlan | None) -> None:
        self.clear()
        tasks = plan.tasks if plan else []
        self._items = [QTreeWidgetItem([name, clock_time(s) if s else ""]) for name, s in tasks]
        self._seconds, self._current = [seconds for _, seconds in tasks], -1
        for item in self._items:
            item.setSizeHint(0, QSize(0, 24))
        self.addTopLevelItems(self._items)
        for index in range(plan.first_task if plan else 0):
            self._mark(index, "✓ done earlier", MUTED)
        if plan and plan.begun:
            self._mark(plan.first_task, "not finished", AMBER)

    def follow(self, progress: Progress) -> None:
        index, share = progress.index, progress.done / progress.total if progress.total else 0.0
        if index > self._current:
            self._current = index
            self.scrollToItem(self._items[min(index + 2, len(self._items) - 1)])
        if self._items[index].text(1)[:1] not in ("✓", "✗"):
            left_s = self._seconds[index] * max(1 - share, 0)
            text = f"{clock_time(left_s)}  ({share:.0%})" if left_s else "now"
            self._mark(index, text, INK, now=True)

    def finish(self, finished: StepFinished) -> None:
        passed = finished.result.passed if finished.result else None
        text = {None: "✓ done", True: "✓ passed", False: "✗ failed"}[passed]
        self._mark(finished.index, text, RED if passed is False else GREEN)

    def stop(self) -> None:
        if self._current >= 0 and self._items[self._current].font(0).bold():
            self._mark(self._current, "✗ stopped", RED)

    def _mark(self, index: int, text: str, colour: str, *, now: bool = False) -> None:
        item, font = self._items[index], self.font()
        font.setBold(now)
        item.setText(1, text)
        item.setForeground(1, QColor(colour))
        for place in (0, 1):
            item.setFont(place, font)
            item.setBackground(place, QColor("#e1f0fa" if now else "white"))
