"""The lab file: the letterhead of a report, and the fields that all the lab's reports share."""

from pathlib import Path

from pydantic import Field

from rig.config.model import Model, load
from rig.errors import InputError
from rig.result import Source

_MOST_LOGO_BYTES = 2 << 20
_IMAGE_TYPES = {b"\x89PNG\r\n": "image/png", b"\xff\xd8\xff": "image/jpeg", b"GIF8": "image/gif"}


class Lab(Model):
    name: str = Field(min_length=1)
    address: str = ""
    contact: str = ""
    logo: str | None = None
    fields: dict[str, str] = Field(default_factory=dict)


def load_lab(path: str | Path) -> tuple[Lab, Source]:
    """Read a lab file, and resolve the path of its logo from the file's folder."""
    lab, source = load(path, Lab)
    if lab.logo is None:
        return lab, source
    logo = Path(path).parent / lab.logo
    if not logo.is_file():
        raise InputError(f"{path}: logo: there is no file {logo}.")
    return lab.model_copy(update={"logo": str(logo)}), source


def read_logo(path: str) -> tuple[str, bytes]:
    """Return the image's media type, judged by its content, and its bytes."""
    if Path(path).stat().st_size > _MOST_LOGO_BYTES:
        raise InputError(f"{path}: a logo may be {_MOST_LOGO_BYTES >> 20} MB at most.")
    data = Path(path).read_bytes()
    for signature, kind in _IMAGE_TYPES.items():
        if data.startswith(signature):
            return kind, data
    if data.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<") and b"<svg" in data:
        return "image/svg+xml", data
    raise InputError(f"{path}: a logo must be a PNG, JPEG, GIF or SVG image.")
