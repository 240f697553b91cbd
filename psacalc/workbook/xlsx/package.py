"""A workbook file as a zip of XML parts, opened with no trust in what it holds."""

import io
import os
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from lxml import etree

from psacalc.core.errors import FileError
from psacalc.workbook import limits
from psacalc.workbook.xlsx.conversion import BY_HAND, OLE, other_format, to_xlsx
from psacalc.workbook.xlsx.elements import Element

CONTENT_TYPES = "[content_types].xml"

__all__ = ["SAFE_PARSING", "Element", "Package", "is_set", "relations_part", "serialise"]

SAFE_PARSING: dict[str, Any] = {
    "resolve_entities": False,
    "no_network": True,
    "remove_comments": True,
    "remove_pis": True,
}
_PROLOG = re.compile(rb"[^<]*+(?:(?:<\?.*?\?>|<!--.*?-->)[^<]*+)*+<(?![!?])", re.DOTALL)
_ENCRYPTED = "is encrypted; open it in Excel, remove the password and save it again"
_FAULTS = (
    *(zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, etree.LxmlError),
    *(ValueError, LookupError, TypeError, AttributeError, OverflowError),
)


class Relation(NamedTuple):
    kind: str  # the last word of its type, which strict and transitional files share
    part: str


class Package:
    """The file is held in memory, so what is saved rests on what was read, whatever happens on disk.

    Every command opens workbooks here. One in another format is `converted`: `on_disk` is then the file as it
    is, and `xlsx` is what LibreOffice made of it.
    """

    def __init__(self, path: Path, content: bytes | None = None) -> None:
        self.path = path
        self._home = os.path.realpath(path)
        self.on_disk = data = self._read() if content is None else content
        self.converted = (suffix := other_format(data)) is not None
        if suffix is not None:
            try:
                data = to_xlsx(data, suffix)
            except FileError as error:
                raise self.refusal(str(error)) from None
            except _FAULTS as error:
                raise self.refusal(f"could not be converted ({error}); {BY_HAND}") from None
        self.xlsx = data
        with self.reading():
            self.archive = zipfile.ZipFile(io.BytesIO(data))
        members = self.archive.infolist()
        self.parts = {member.filename.replace("\\", "/").lstrip("/").lower(): member for member in members}
        if any(member.flag_bits & 1 for member in members):
            raise self.refusal(_ENCRYPTED)
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise self.refusal(f"is packed in a way that workbooks are not; {BY_HAND}")
        if sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
            raise self.too_large(f"{limits.UNPACKED_BYTES:,} bytes unpacked")

    def _read(self) -> bytes:
        try:
            if self.path.is_dir():
                raise self.refusal("is a folder; give the name of a workbook")
            if self.path.stat().st_size > limits.UNPACKED_BYTES:
                raise self.too_large(f"{limits.UNPACKED_BYTES:,} bytes")
            data = self.path.read_bytes() if self.path.is_file() else b""
        except FileNotFoundError:
            raise self.refusal("was not found: there is no such file; check its name and folder") from None
        except OSError as error:
            raise self.refusal(f"cannot be read ({error.strerror}); check its permissions") from None
        if data.startswith(OLE) and "EncryptedPackage".encode("utf-16-le") in data:
            raise self.refusal(_ENCRYPTED)
        if not data:
            raise self.refusal("is empty; restore it from a copy")
        if not data.startswith((b"PK", OLE)):
            raise self.refusal(f"is not an .xlsx or .xlsm workbook, or is damaged; {BY_HAND}")
        return data

    def is_at(self, path: Path) -> bool:
        return os.path.normcase(os.path.realpath(path)) == os.path.normcase(self._home)

    def check_unchanged(self) -> None:
        """Saving over a file that someone has changed since it was read would lose their work."""
        home = Path(self._home)
        if (
            not home.is_file()
            or home.stat().st_size != len(self.on_disk)
            or home.read_bytes() != self.on_disk
        ):
            raise self.refusal("was changed while it was being calculated, and is left as it is; run again")

    def refusal(self, reason: str) -> FileError:
        return FileError(f"{self.path} {reason}")

    def too_large(self, limit: str) -> FileError:
        return self.refusal(f"is past the limit of {limit}; split it into smaller workbooks")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Report whatever a damaged file raises as one line."""
        try:
            yield
        except FileError:
            raise
        except MemoryError:
            raise self.refusal("is too large for the memory; split it into smaller workbooks") from None
        except _FAULTS as error:
            detail = " ".join(str(error).split())[:120]
            raise self.refusal(
                f"is damaged ({detail}); open and repair it in Excel, or restore it from a copy"
            ) from None

    def open_xml(self, part: str) -> Any:
        if part not in self.parts:
            raise ValueError(f"{part} is missing")
        with self.archive.open(self.parts[part]) as stream:
            head = stream.read(16_384).replace(b"\0", b"")
        # Entities can be declared only before the root element.
        if not _PROLOG.match(head):
            raise ValueError(f"{part} is not plain XML; a DOCTYPE and its entities are never read")
        return self.archive.open(self.parts[part])

    def verbatim(self, part: str) -> Iterator[bytes]:
        with self.reading(), self.archive.open(self.parts[part]) as stream:
            while chunk := stream.read(1 << 20):
                yield chunk

    def tree(self, part: str) -> Element:
        with self.open_xml(part) as stream:
            if self.parts[part].file_size > limits.PART_BYTES:
                raise self.too_large(f"{limits.PART_BYTES:,} bytes in {part}")
            return etree.parse(stream, etree.XMLParser(**SAFE_PARSING)).getroot()

    def relations(self, part: str) -> dict[str, Relation]:
        """The parts that a part points to, by id. Links to other files are left out."""
        if relations_part(part) not in self.parts:
            return {}
        found = {}
        for link in self.tree(relations_part(part)).iterfind("{*}Relationship"):
            if link.get("TargetMode") != "External":
                target = posixpath.join("/", posixpath.dirname(part), link.get("Target").replace("\\", "/"))
                target = posixpath.normpath(target).lstrip("/").lower()
                kind = link.get("Type", "").rpartition("/")[2]
                found[link.get("Id")] = Relation(kind, target if target in self.parts else unquote(target))
        return found


def relations_part(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def serialise(root: Element) -> bytes:
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, standalone=True)


def is_set(element: Element, attribute: str) -> bool:
    return element is not None and element.get(attribute) in ("1", "true")


def unlink_calculation_chain(package: Package, part: str, tree: Callable[[str], Element]) -> list[str]:
    """Excel calls a file damaged if its calculation chain and formulas disagree, but needs no chain.

    The links to it are taken out of the trees that `tree` gives. Returns the parts to leave out.
    """
    chains = {key: link.part for key, link in package.relations(part).items() if link.kind == "calcChain"}
    if chains:
        links, types = tree(relations_part(part)), tree(CONTENT_TYPES)
        links[:] = [link for link in links if link.get("Id") not in chains]
        types[:] = [entry for entry in types if entry.get("PartName", "").lower()[1:] not in chains.values()]
    return list(chains.values())
