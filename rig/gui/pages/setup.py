"""The form for what the operator chooses before a run."""

from datetime import datetime
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from rig import registry
from rig.gui import dialogs
from rig.gui import widgets as w

_SPEEDS = {"Real time": 1.0, "10 × speed": 10.0, "Fastest": None}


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
