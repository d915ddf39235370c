"""The form for how to read a file, where the file does not say or rigbench guesses wrongly."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from rig.gui import widgets as w

_HINTS = {
    "unit": "such as g",
    "rate": "such as 2 kHz",
    "sheet": "name of the sheet",
    "header": "line number, or 0",
    "delimiter": "; or tab",
    "decimal": "point or comma",
    "encoding": "such as big5",
}


class ReadingForm(QWidget):
    """Asks for a file's unit, sample rate and layout. The plots and every study use them."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.fields = {name: QLineEdit(placeholderText=hint) for name, hint in _HINTS.items()}
        self._rows = w.boxed(w.form({k.capitalize(): edit for k, edit in self.fields.items()}))
        self.unfold = w.button("How to read the file", lambda: None)
        self.unfold.setCheckable(True)
        self.unfold.toggled.connect(self._rows.setVisible)
        self._rows.hide()
        self.setLayout(w.column(self.unfold, self._rows))
        for edit in self.fields.values():
            edit.editingFinished.connect(self._edited)

    def values(self) -> dict[str, str]:
        return {name: edit.text().strip() for name, edit in self.fields.items()}

    def clear(self) -> None:
        self.unfold.setChecked(False)
        for edit in self.fields.values():
            edit.setText("")

    def _edited(self) -> None:
        if edited := [edit for edit in self.fields.values() if edit.isModified()]:
            for edit in edited:
                edit.setModified(False)
            self.changed.emit()
