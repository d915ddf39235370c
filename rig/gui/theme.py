"""The console's colours and style sheet. Every state is shown in words as well as in colour."""

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

INK, MUTED, LINE, PAGE, NAVY = "#1b2530", "#5a6875", "#d5dbe1", "#eef1f4", "#16222e"
BLUE, GREEN, AMBER, RED = "#0068a3", "#00694d", "#8a5300", "#b3261e"

_SHEET = f"""
#header {{ background: {NAVY}; }}
#header QLabel {{ color: #dbe3ea; }}
#header QLabel[look="brand"] {{ color: white; font-size: 19px; font-weight: 700; }}
#header QPushButton[look="page"] {{
    color: #b4c1cd; background: none; border: none; border-radius: 0; font-size: 15px;
    border-bottom: 4px solid transparent; padding: 22px 20px 18px; }}
#header QPushButton[look="page"]:hover {{ color: white; }}
#header QPushButton[look="page"]:focus {{ background: #26384a; }}
#header QPushButton[look="page"]:checked {{ color: white; border-bottom-color: #56b4e9; }}
QPushButton[look="stop"] {{
    color: white; background: #c8211a; border: 3px solid #f0e442; border-radius: 8px;
    font-size: 22px; font-weight: 800; min-width: 180px; min-height: 46px; padding: 0 8px; }}
QLabel[look="simulated"], #header QLabel[look="simulated"] {{
    color: black; background: #f0b429; border-radius: 4px; font-weight: 700; padding: 4px 10px; }}
QFrame[look="card"] {{ background: white; border: 1px solid {LINE}; border-radius: 6px; }}
QFrame[look="tile"] {{ background: #f4f6f8; border-radius: 5px; }}
QFrame[look="prompt"] {{ background: #e1f0fa; border: 2px solid {BLUE}; border-radius: 6px; }}
QLabel[look="title"] {{ font-size: 17px; font-weight: 700; }}
QLabel[look="heading"] {{ font-weight: 700; }}
QLabel[look="muted"] {{ color: {MUTED}; font-size: 12px; }}
QLabel[look="number"] {{ font-size: 20px; font-weight: 700; }}
QLabel[look="words"] {{ font-size: 14px; font-weight: 700; }}
QLabel[look="big"] {{ font-size: 46px; font-weight: 700; }}
QLabel[look="huge"] {{ font-size: 84px; font-weight: 700; }}
QLabel[look="field"] {{ min-height: 28px; }}
QLabel[look="placeholder"] {{ color: {MUTED}; font-size: 16px; }}
QLabel[look="danger"] {{
    color: white; background: {RED}; border-radius: 4px; font-size: 17px; font-weight: 700;
    padding: 12px; }}
QLabel[look="ask"] {{ font-size: 17px; }}
QLabel[look="good"] {{ color: {GREEN}; background: #dcf2ea; }}
QLabel[look="warn"] {{ color: {AMBER}; background: #fdf0d5; }}
QLabel[look="bad"] {{ color: {RED}; background: #fde4e1; }}
QLabel[look="idle"] {{ color: {MUTED}; background: #e8ecf0; }}
QLabel[look="good"], QLabel[look="warn"], QLabel[look="bad"], QLabel[look="idle"] {{
    border-radius: 4px; padding: 4px 8px; }}
QPushButton {{
    background: white; border: 1px solid #aab5bf; border-radius: 4px; padding: 7px 12px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {BLUE}; }}
QPushButton[look="stop"]:hover {{ background: #e02a22; border-color: #f0e442; }}
QPushButton[look="stop"]:pressed {{ background: #8c1712; }}
QPushButton[look=""]:pressed, QPushButton[look=""]:checked {{ background: #d6e8f4; }}
QPushButton[look="primary"] {{
    color: white; background: {BLUE}; border-color: {BLUE}; font-weight: 700; padding: 7px 18px; }}
QPushButton[look="primary"]:hover, QPushButton[look="primary"]:focus {{ background: #005281; }}
QPushButton:disabled {{ color: #8f9aa5; background: #eef1f4; border-color: {LINE}; }}
QLineEdit, QComboBox, QDoubleSpinBox {{ min-height: 24px; }}
QTabWidget::pane {{ border: none; border-top: 1px solid {LINE}; }}
QTabBar::tab {{ color: {MUTED}; padding: 7px 14px; border-bottom: 3px solid transparent; }}
QTabBar::tab:selected {{ color: {INK}; border-bottom-color: {BLUE}; }}
QScrollArea, QTableView, QTreeView, QListWidget, QPlainTextEdit, QTextEdit {{ border: none; }}
QListWidget::item {{ padding: 3px 0; }}
QTreeWidget::item {{ padding: 0 4px; }}
QComboBox {{ combobox-popup: 0; }} /* a list opens below its box, and never over STOP */
QComboBox QAbstractItemView::item {{ min-height: 24px; padding: 0 6px; }}
QHeaderView::section {{
    color: {MUTED}; background: #f4f6f8; border: none; padding: 4px 8px; font-weight: 700; }}
QProgressBar {{ background: #e1e6eb; border: none; border-radius: 4px; max-height: 8px; }}
QProgressBar::chunk {{ background: {BLUE}; border-radius: 4px; }}
QTableView::item {{ padding: 0 5px; }}
QScrollBar {{ background: #f4f6f8; border: none; }}
QScrollBar:vertical {{ width: 10px; }}
QScrollBar:horizontal {{ height: 10px; }}
QScrollBar::handle {{ background: #bcc6cf; border-radius: 4px; margin: 1px; }}
QScrollBar::handle:vertical {{ min-height: 30px; }}
QScrollBar::handle:horizontal {{ min-width: 30px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: #f4f6f8; }}
#pages {{ background: {PAGE}; }}
"""


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    palette, role = QPalette(QColor("#f4f6f8"), QColor("white")), QPalette.ColorRole
    colours = {
        role.WindowText: INK, role.Text: INK, role.ButtonText: INK, role.Base: "white",
        role.AlternateBase: "#f8f9fb", role.Highlight: BLUE, role.HighlightedText: "white",
        role.PlaceholderText: "#7d8994",
    }  # fmt: skip
    for name, colour in colours.items():
        palette.setColor(name, QColor(colour))
    for name in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, name, QColor("#8f9aa5"))
    application.setPalette(palette)
    font = application.font()
    font.setFamilies(["Segoe UI", "Helvetica Neue", "Liberation Sans", font.family()])
    font.setPixelSize(13)
    application.setFont(font)
    application.setStyleSheet(_SHEET)
