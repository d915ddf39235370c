"""`rig gui`."""

import os
import sys
from pathlib import Path
from typing import Any

import click

from rig.cli.output import BAD_INPUT
from rig.errors import InputError

_INSTALL = (
    "On Debian or Ubuntu: sudo apt install libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0. "
    "Elsewhere: pip install --force-reinstall PySide6-Essentials."
)
_NO_DISPLAY = (
    "Run it on a desktop, connect with ssh -X, or install xvfb and use xvfb-run. "
    "--screenshot needs no display."
)


@click.command("gui")
@click.argument("file", required=False, type=click.Path(exists=True, dir_okay=False))
@click.option("--screenshot", metavar="FILE.png", help="Save a picture of the window, and exit.")
def gui_command(file: str | None, screenshot: str | None) -> None:
    """Open the operator's console: bench, runs and review.

    FILE can be a run file or a recording to review, a sequence to run, or a bench file. Without
    FILE, the console offers the example sequences on a simulated bench. The F12 key is STOP.

    \b
    Example:
      rig gui
    """
    if screenshot:
        if Path(screenshot).suffix.lower() != ".png":
            raise InputError(f"{screenshot}: the name of a screenshot must end in .png.")
        if sys.platform != "win32":  # whose offscreen platform finds no fonts
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
    elif sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        raise InputError(f"There is no display for the console. {_NO_DISPLAY}")
    try:
        _start_qt()
    except ImportError as error:
        raise InputError(f"Qt cannot be loaded: {str(error).rstrip('.')}. {_INSTALL}") from None
    from rig.gui.app import open_console

    open_console(file, screenshot)


def _start_qt() -> None:
    """Start Qt. If it cannot open a window, explain why and exit, before Qt aborts the process."""
    from PySide6.QtCore import QtMsgType, qInstallMessageHandler
    from PySide6.QtWidgets import QApplication

    said: list[str] = []

    def listen(kind: QtMsgType, _: Any, message: str) -> None:
        if kind != QtMsgType.QtFatalMsg:
            said.append(message)
            return
        click.echo("Error: Qt cannot open a window.", err=True)
        click.echo("".join(f"  {line}\n" for line in said), err=True, nl=False)
        click.echo(f"If a library is missing: {_INSTALL}", err=True)
        click.echo(f"If there is no display: {_NO_DISPLAY}", err=True)
        os._exit(BAD_INPUT)

    if QApplication.instance() is None:
        qInstallMessageHandler(listen)
        QApplication(["rigbench"])
        qInstallMessageHandler(_print_qt_message)


def _print_qt_message(kind: Any, _: Any, message: str) -> None:
    if "propagateSizeHints" not in message:  # the offscreen platform's, on each change of layout
        click.echo(message, err=True)
