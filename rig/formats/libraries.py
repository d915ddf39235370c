"""Guards the use of a format's library, which may be missing, or may crash on a damaged file."""

import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rig.errors import InputError
from rig.formats.source import refusing_damage
from rig.formats.storage import BinaryFile, open_binary
from rig.progress import report_progress


def need_extra(package: str, format_name: str, path: str) -> None:
    """Say how to install a package that only this format needs, if it is missing."""
    if find_spec(package) is None:
        # By its full path, since rig's own Python need not be the one on the PATH.
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise InputError(
            f"{path}: reading {format_name} needs the package {package}. Install it with:\n"
            f"  {python} -m pip install {package}"
        )


def unpack_apart(module: str, path: str, stack: ExitStack) -> tuple[Any, BinaryFile]:
    """Calls the module's `unpack(path, out)` in a process of its own.

    Returns what that returned, which must fit in JSON, and the file `out` that it wrote samples to.
    """
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rig-")))
    command = [sys.executable, "-P", "-m", __name__, module, path, str(folder)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as child:
        try:
            while child.poll() is None:
                report_progress(f"Reading {Path(path).name}", 0, 1)
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0.2)
        finally:
            child.kill()
    if child.returncode:
        raise InputError(
            f"{path}: the file is probably damaged: its reader crashed. Export it again."
        )
    answer = json.loads((folder / "answer").read_bytes())
    if "error" in answer:
        raise InputError(answer["error"])
    return answer["contents"], open_binary(str(folder / "samples"), stack)


def _unpack(module: str, path: str, folder: Path) -> None:
    try:
        with refusing_damage(path), (folder / "samples").open("wb") as out:
            answer = {"contents": import_module(module).unpack(path, out)}
    except InputError as error:
        answer = {"error": str(error)}
    except OSError as error:
        answer = {"error": f"{path}: cannot be unpacked into {folder}: {error.strerror}."}
    except MemoryError:
        answer = {"error": f"{path}: too large for this computer's memory."}
    (folder / "answer").write_text(json.dumps(answer), "ascii")


if __name__ == "__main__":
    _unpack(sys.argv[1], sys.argv[2], Path(sys.argv[3]))
