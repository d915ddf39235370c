"""The forms for what the operator chooses before a run, and fills in for its report."""

from datetime import datetime
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QFrame, QGridLayout, QLineEdit, QWidget

from rig import registry
from rig.gui import dialogs
from rig.gui import widgets as w
from rig.report.fields import LABELS

_SPEEDS = {"Real time": 1.0, "10 × speed": 10.0, "Fastest": None}
_ALWAYS_ASKED = {
    "operator": "Your name",
    "item": "Part and serial numbers",
    "item_condition": "New, used or damaged",
    "customer": "",
}
_ACROSS = 4
_ROW_PIXELS = 54
_ROWS_IN_SIGHT = 3


class SetupForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.sequence = dialogs.FileChoice("sequences")
        self.sequence.prefer("headlamp-random")
        self.bench = dialogs.FileChoice("benches", first="As in the sequence")
        self.simulate, self.speed = QCheckBox("Simulate"), w.choices(_SPEEDS.items())
        self.fault, self.fault_time = w.choices(), QLineEdit("30 s")
        self.fault_time.setMaximumWidth(56)
        self.fault.view().setMinimumWidth(520)
        self.fault.currentIndexChanged.connect(self._fault_chosen)
        self.out, self._folder = QLineEdit(), Path("runs")
        self.out.textChanged.connect(lambda text: w.tip(self.out, str(Path(text).absolute())))
        browse = dialogs.browse_button(
            lambda: dialogs.ask_folder(self, "Folder for runs", self._move_to)
        )
        fault_row = w.row(self.fault, w.label("at"), self.fault_time, grow=self.fault, gap=4)
        self._form = w.form(
            {
                "Sequence": self.sequence,
                "Bench": self.bench,
                "": w.row(self.simulate, self.speed, grow=self.speed),
                "Fault": fault_row,
                "Run file": w.row(self.out, browse, gap=4),
            }
        )
        self.setLayout(self._form)
        self.simulate.setChecked(True)
        self.simulate.toggled.connect(self.speed.setVisible)
        self.simulate.toggled.connect(lambda on: self._form.setRowVisible(fault_row, on))
        self.offer_faults({})

    @property
    def pace(self) -> float | None:
        return self.speed.currentData() if self.simulate.isChecked() else 1.0

    @property
    def faults(self) -> list[str]:
        name = self.simulate.isChecked() and self.fault.currentData()
        return [f"{name}@{self.fault_time.text()}"] if name else []

    def offer_faults(self, faults: dict[str, str]) -> None:
        self.fault.clear()
        self.fault.addItem("No fault")
        for index, (name, description) in enumerate(faults.items(), 1):
            self.fault.addItem(text := _fault_text(name, description), name)
            self.fault.setItemData(index, f"{text} (--fault {name})", Qt.ItemDataRole.ToolTipRole)

    def name_run(self) -> None:
        """Suggest a name for the run file, unless the operator has typed one that is unused."""
        if self.out.isModified():
            self._folder = (typed := Path(self.out.text())).parent
            if not typed.exists():
                return
        stem = Path(self.sequence.path or "run").stem
        self.out.setText(str(self._folder / f"{stem}-{datetime.now():%Y%m%d-%H%M%S}.h5"))
        self.out.setCursorPosition(0)

    def _fault_chosen(self, index: int) -> None:
        self.fault_time.setEnabled(index > 0)
        w.tip(self.fault, self.fault.currentText())  # the box is too narrow for all of it

    def _move_to(self, folder: str) -> None:
        self._folder = Path(folder)
        self.out.setText(str(self._folder / Path(self.out.text()).name))


def _fault_text(name: str, description: str) -> str:
    """Describe a fault. Several instruments have the same faults, so say whose it is."""
    roles = (role.replace("_", " ") for role in registry.roles)
    whose = next((role for role in roles if name.replace("-", " ").startswith(role)), "")
    text = description if whose in description else f"{whose}: {description}"
    return text[0].upper() + text[1:].rstrip(".")


class FieldsCard(QFrame):
    """Asks who tests what, and for whom. The answers go into the run file and its report."""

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
