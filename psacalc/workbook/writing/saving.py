"""Saving a recalculated workbook: the changed parts are patched, and all others copied byte for byte."""

import io
import zipfile
from pathlib import Path
from typing import BinaryIO

from psacalc.core.errors import FileError, our_fault
from psacalc.workbook.calculation.engine import Engine
from psacalc.workbook.writing.edits import Editor
from psacalc.workbook.writing.sheet_writer import SheetWriter
from psacalc.workbook.xlsx.atomic import atomic_write
from psacalc.workbook.xlsx.package import CONTENT_TYPES, Element, Package, serialise, unlink_calculation_chain
from psacalc.workbook.xlsx.plain_calls import drop_add_in_link, plain_calls
from psacalc.workbook.xlsx.strings import escape, unescape

_SUFFIXES = {
    "sheet.macroEnabled.main+xml": ".xlsm",
    "template.macroEnabled.main+xml": ".xltm",
    "addin.macroEnabled.main+xml": ".xlam",
    "template.main+xml": ".xltx",
}

Parts = dict[str, list[bytes] | None]  # the new content of each changed part, or None to leave it out


def save(package: Package, engine: Engine, path: Path, values: bool) -> None:
    content, in_place = packed(package, engine, path, values, False), package.is_at(path)
    with atomic_write(path, package.check_unchanged if in_place else None) as stream:
        stream.write(content)
    if in_place:
        package.on_disk = content


def packed(package: Package, engine: Engine, path: Path, values: bool, plain: bool) -> bytes:
    """The file to save at this path."""
    with package.reading():
        check_suffix(package, path)
    try:
        parts, stream = _changed_parts(package, engine, values, plain), io.BytesIO()
        if plain or values:
            drop_add_in_link(package, engine.contents.part, parts)
        _write(package, parts, stream)
        return stream.getvalue()
    except FileError:
        raise
    except MemoryError:
        raise FileError(f"cannot write {path}: it is too large for the memory") from None
    except Exception as fault:  # the file has been read once, so this is no damage in it
        raise FileError(f"cannot write {path}: {our_fault(fault)}") from fault


def _write(package: Package, parts: Parts, stream: BinaryIO) -> None:
    with zipfile.ZipFile(stream, "w") as archive:
        for name, member in package.parts.items():
            entry = zipfile.ZipInfo(member.filename, member.date_time)
            entry.external_attr, entry.compress_type = member.external_attr, zipfile.ZIP_DEFLATED
            if name not in parts:
                entry.file_size = member.file_size
                with archive.open(entry, "w") as target:
                    target.writelines(package.verbatim(name))
            elif (pieces := parts[name]) is not None:
                entry.file_size = sum(map(len, pieces))
                with archive.open(entry, "w") as target:
                    target.writelines(pieces)


def check_suffix(package: Package, path: Path) -> None:
    """Excel refuses to open a file whose suffix does not match its content."""
    if package.converted and (path.suffix.lower() != ".xlsx" or package.is_at(path)):
        raise FileError(f"cannot write {path}: a workbook that was converted is saved as a new .xlsx file")
    kinds = [entry.get("ContentType", "") for entry in package.tree(CONTENT_TYPES).iterfind("*")]
    suffix = next((s for end, s in _SUFFIXES.items() if any(kind.endswith(end) for kind in kinds)), ".xlsx")
    if path.suffix.lower() != suffix and path != package.path:
        reason = "may hold macros, which another kind would lose" if suffix[-1] == "m" else "is of that kind"
        raise FileError(f"cannot write {path}: give it the suffix {suffix}, since the workbook {reason}")


def _changed_parts(package: Package, engine: Engine, values: bool, plain: bool) -> Parts:
    editor = Editor(engine, values, plain)
    parts: Parts = {}
    rewritten = False
    for sheet in engine.contents.sheets.values():
        edits = editor.edits(sheet)
        if edits.values:
            parts[sheet.part] = SheetWriter(edits).patched(package, sheet.part)
            rewritten = rewritten or bool(edits.formulas)
    parts |= _with_names(package, editor)
    return parts | _without_chain(package, engine.contents.part) if rewritten else parts


def _with_names(package: Package, editor: Editor) -> Parts:
    part = editor.engine.contents.part
    root, changed = package.tree(part), False
    sheets = [unescape(entry.get("name")) for entry in root.iterfind("{*}sheets/{*}sheet")]
    for entry in root.iterfind("{*}definedNames/{*}definedName"):
        scope = sheets[int(entry.get("localSheetId"))] if entry.get("localSheetId") else ""
        key = scope, unescape(entry.get("name")).casefold()
        saved = editor.engine.contents.names[key]
        text = editor.cells.names.get(key, editor.without_spills(saved, scope) if editor.values else saved)
        text = plain_calls(text) if editor.plain or editor.values else text
        if text != saved:
            entry.text, changed = escape(text[1:]), True
    return {part: [serialise(root)]} if changed else {}


def _without_chain(package: Package, part: str) -> Parts:
    trees: dict[str, Element] = {}
    chains = unlink_calculation_chain(package, part, lambda name: trees.setdefault(name, package.tree(name)))
    return {name: [serialise(root)] for name, root in trees.items()} | dict.fromkeys(chains)
