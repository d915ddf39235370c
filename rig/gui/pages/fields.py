"""Who tests what, and for whom: the fields that go into a run's file and its report."""

from PySide6.QtWidgets import QFrame, QGridLayout, QLineEdit, QWidget

from rig.gui import widgets as w
from rig.report.fields import LABELS

_ALWAYS_ASKED = {
    "operator": "Your name",
    "item": "Part and serial numbers",
    "item_condition": "New, used or damaged",
    "customer": "",
}
_ACROSS = 4
_ROW_PIXELS = 54
_ROWS_IN_SIGHT = 3


class FieldsCard(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("look", "card")
        self.edits: dict[str, QLineEdit] = {}
        self._area = w.scrolling(QWidget())
        self.setLayout(w.column(w.label("For the report", "heading"), self._area, margin=12))
        self.offer({})

    def values(self) -> dict[str, str]:
        """Return the filled fields, and any that the operator has emptied."""
        edits = self.edits.items()
        return {key: edit.text().strip() for key, edit in edits if edit.text() or edit.isModified()}

    def offer(self, fields: dict[str, str]) -> None:
        """Show the sequence's fields, and keep what the operator has typed."""
        typed = {key: edit.text() for key, edit in self.edits.items() if edit.isModified()}
        fields = dict.fromkeys(_ALWAYS_ASKED, "") | fields
        if list(fields) != list(self.edits):
            self._lay_out(list(fields))
        for key, edit in self.edits.items():
            if edit.text() != (text := typed.get(key, fields[key])):
                edit.setText(text)
            edit.setModified(key in typed)

    def _lay_out(self, keys: list[str]) -> None:
        self.edits = {key: QLineEdit(placeholderText=_ALWAYS_ASKED.get(key, "")) for key in keys}
        grid = QGridLayout()
        grid.setSpacing(8)
        for index, (key, edit) in enumerate(self.edits.items()):
            name = w.label(LABELS.get(key, key), "muted", wrap=True)
            grid.addLayout(w.column(name, edit, gap=2), *divmod(index, _ACROSS))
            grid.setColumnStretch(index % _ACROSS, 1)
        self._area.setWidget(w.boxed(w.column(grid, w.STRETCH, gap=0)))
        self._area.setFixedHeight(_ROW_PIXELS * min(grid.rowCount(), _ROWS_IN_SIGHT))
