"""Questions and file dialogs. None is modal or native, since those would block STOP."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtWidgets import QFileDialog, QHeaderView, QMessageBox, QTreeView, QWidget

from rig.config.examples import examples_folder
from rig.gui.widgets import button, choices, row


def confirm(parent: QWidget, question: str, verb: str, action: Callable[[], object]) -> None:
    withdraw(parent)
    box = QMessageBox(QMessageBox.Icon.Warning, "rigbench", question, parent=parent)
    box.setOption(QMessageBox.Option.DontUseNativeDialog)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.addButton(verb, QMessageBox.ButtonRole.AcceptRole).clicked.connect(lambda: action())
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    _show(box)


def withdraw(parent: QWidget) -> None:
    """Close the widget's open question, so that an old question cannot start something new."""
    for box in parent.findChildren(QMessageBox, options=Qt.FindChildOption.FindDirectChildrenOnly):
        box.close()


def ask_files(parent: QWidget, title: str, kinds: str, action: Callable[..., object]) -> None:
    """Ask for a file and call `action` with its path. With no `kinds`, several may be chosen."""
    dialog = _file_dialog(parent, title, kinds)
    several = QFileDialog.FileMode.ExistingFiles
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile if kinds else several)
    dialog.filesSelected.connect(lambda paths: action(*paths))
    _show(dialog)


def ask_folder(parent: QWidget, title: str, action: Callable[[str], object]) -> None:
    dialog = _file_dialog(parent, title, "")
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.fileSelected.connect(action)
    _show(dialog)


def ask_new_file(parent: QWidget, title: str, name: str, action: Callable[[str], object]) -> None:
    def chosen(path: str) -> None:
        if Path(path).exists():
            confirm(parent, f"{path} exists. Replace it?", "Replace", lambda: action(path))
        else:
            action(path)

    dialog = _file_dialog(parent, title, f"*{Path(name).suffix}")
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(Path(name).suffix)
    dialog.selectFile(name)
    dialog.fileSelected.connect(chosen)
    _show(dialog)


def browse_button(action: Callable[[], object]) -> QWidget:
    made = button("…", action)
    made.setToolTip("Browse")
    made.setAccessibleName("Browse")
    return made


class FileChoice(QWidget):
    """Offers the TOML files in ./`folder`, then the examples, and a button to browse for others."""

    def __init__(self, folder: str = "", first: str = "") -> None:
        super().__init__()
        self.box = choices([(first, None)] if first else [])
        for place, mark in ((Path(folder), ""), (examples_folder() / folder, " (example)")):
            for path in sorted(place.glob("*.toml")) if folder else []:
                self.box.addItem(path.stem + mark, str(path))
        self.box.view().setMinimumWidth(280)
        browse = browse_button(lambda: ask_files(self, "Choose a file", "*.toml", self.choose))
        self.setLayout(row(self.box, browse, grow=self.box, gap=4))

    @property
    def path(self) -> str | None:
        return self.box.currentData()

    def choose(self, path: str) -> None:
        if self.box.findData(path) < 0:
            self.box.addItem(Path(path).name, path)
        self.box.setCurrentIndex(self.box.findData(path))

    def prefer(self, name: str) -> None:
        """Select this example, unless the lab has files of its own."""
        if self.box.itemText(0).endswith("(example)"):
            self.box.setCurrentText(f"{name} (example)")


def _file_dialog(parent: QWidget, title: str, kinds: str) -> QFileDialog:
    dialog = QFileDialog(parent, title)  # it opens where the last one was
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setNameFilters([kinds, "All files (*)"] if kinds.strip("*") else ["All files (*)"])
    places = Path.cwd(), Path.home(), examples_folder()
    dialog.setSidebarUrls([QUrl("file:"), *map(QUrl.fromLocalFile, places)])
    if listing := dialog.findChild(QTreeView):  # a run's name ends in its date, which has to show
        listing.header().setStretchLastSection(False)
        listing.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        listing.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
    dialog.resize(820, 520)
    return dialog


def _show(dialog: QWidget) -> None:
    dialog.setWindowModality(Qt.WindowModality.NonModal)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.show()
