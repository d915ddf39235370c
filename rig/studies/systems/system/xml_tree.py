"""Parses XML that may come from anyone: no entity is expanded, and nothing is fetched."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from rig.errors import InputError
from rig.result import Source

MOST_BYTES = 20_000_000
MOST_ELEMENTS = 300_000
MOST_DEPTH = 100


@dataclass(eq=False, slots=True)
class XmlElement:
    tag: str
    attributes: dict[str, str]
    path: str
    line: int
    children: list["XmlElement"] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self.line}: {cause}")

    def __getitem__(self, key: str) -> str:
        if key not in self.attributes:
            self.refuse(f"<{self.tag}> needs the attribute '{key}'.")
        return self.attributes[key].strip()

    @property
    def content(self) -> list["XmlElement"]:
        """The children, less the notes that Open-PSA allows anywhere."""
        return [child for child in self.children if child.tag not in ("label", "attributes")]

    @property
    def label(self) -> str:
        texts = ("".join(child.text) for child in self.children if child.tag == "label")
        return " ".join(next(texts, "").split())

    def only(self, what: str) -> "XmlElement":
        if len(self.content) != 1:
            self.refuse(f"<{self.tag}> needs one {what}, not {len(self.content)}.")
        return self.content[0]


def read_xml(path: str) -> tuple[XmlElement, Source]:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path}: larger than the limit of {MOST_BYTES // 10**6} MB for XML.")
    builder = _TreeBuilder(path)
    try:
        builder.parser.feed(data)
        builder.parser.close()
    except DefusedXmlException:
        line = builder.expat.CurrentLineNumber
        raise InputError(f"{path}, line {line}: XML entities are not read. Remove them.") from None
    except InputError:
        raise
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path}: not valid XML: {error}.") from None
    return builder.open[0].children[0], Source(path, hashlib.sha256(data).hexdigest())


class _TreeBuilder:
    def __init__(self, path: str) -> None:
        self.open = [XmlElement("", {}, path, 0)]
        self.parser: Any = DefusedXMLParser(target=self)
        self.expat = self.parser.parser
        self.count = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2]
        element = XmlElement(tag, attributes, self.open[0].path, self.expat.CurrentLineNumber)
        if len(self.open) > MOST_DEPTH:
            element.refuse(f"elements are nested more than {MOST_DEPTH} deep.")
        self.count += 1
        if self.count > MOST_ELEMENTS:
            element.refuse(f"more than {MOST_ELEMENTS:,} elements, the limit.")
        self.open[-1].children.append(element)
        self.open.append(element)

    def end(self, tag: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        if self.open[-1].tag == "label":
            self.open[-1].text.append(text)
