"""Adding sheets and defined names to a workbook file. Its other parts are copied as they are."""

import io
import posixpath
import zipfile
from collections.abc import Iterable, Mapping
from itertools import count

from lxml import etree

from psacalc.workbook.xlsx.package import (
    CONTENT_TYPES,
    Element,
    Package,
    relations_part,
    serialise,
    unlink_calculation_chain,
)
from psacalc.workbook.xlsx.strings import escape, unescape

_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.{}+xml"


class Additions:
    """`part` is the workbook's main part. Parts are named as in `Package.parts`."""

    def __init__(self, package: Package, part: str) -> None:
        self.package, self.part = package, part
        self._trees: dict[str, Element] = {}
        self._written: dict[str, bytes | None] = {}

    @property
    def namespace(self) -> str:
        """That of a sheet's tags, which differs between strict and transitional files."""
        return str(etree.QName(self.tree(self.part)).namespace)

    def tree(self, part: str) -> Element:
        """A part to be edited in place."""
        if part not in self._trees:
            self._trees[part] = self.package.tree(part)
        return self._trees[part]

    def write(self, part: str, content: bytes | None) -> None:
        """Replace or add a part; with None, leave it out."""
        self._written[part] = content

    @property
    def sheet_names(self) -> list[str]:
        """In order, with the sheets that hold only a chart."""
        return [unescape(entry.get("name")) for entry in self.tree(self.part).iterfind("{*}sheets/{*}sheet")]

    def add_part(self, kind: str, targets: Iterable[str], content: bytes) -> tuple[str, str]:
        """A part of the workbook, under the first free name of these. Gives it, and its link's id."""
        folder, taken = posixpath.dirname(self.part), {*self.package.parts, *self._written}
        target = next(t for t in targets if posixpath.join(folder, t) not in taken)
        part, links = posixpath.join(folder, target), self.tree(relations_part(self.part))
        self.write(part, content)
        _append(
            self.tree(CONTENT_TYPES), "Override", {"PartName": f"/{part}", "ContentType": _TYPE.format(kind)}
        )
        link = next(f"rId{n}" for n in count(1) if all(other.get("Id") != f"rId{n}" for other in links))
        relation = f"{etree.QName(self._id_attribute).namespace}/{kind}"
        _append(links, "Relationship", {"Id": link, "Type": relation, "Target": target})
        return part, link

    def add_sheet(self, name: str, content: bytes) -> str:
        """As the last sheet, so that the scopes of names stay right. Gives its part."""
        part, link = self.add_part("worksheet", (f"worksheets/sheet{n}.xml" for n in count(1)), content)
        sheets = self.tree(self.part).find("{*}sheets")
        number = 1 + max(int(sheet.get("sheetId", 0)) for sheet in sheets)
        _append(sheets, "sheet", {"name": escape(name), "sheetId": str(number), self._id_attribute: link})
        return part

    @property
    def _id_attribute(self) -> str:
        sheets = self.tree(self.part).find("{*}sheets")
        return str(next(key for sheet in sheets for key in sheet.attrib if key.endswith("}id")))

    def define(self, name: str, formula: str, comment: str = "") -> None:
        """A name for the whole workbook, in place of any so spelt. The formula is as stored, with no "="."""
        names = self._defined_names()
        names[:] = [entry for entry in names if unescape(entry.get("name")).casefold() != name.casefold()]
        attributes = {"name": escape(name)} | ({"comment": escape(comment)} if comment else {})
        _append(names, "definedName", attributes).text = escape(formula)

    def redefine(self, formulas: Mapping[tuple[str, str], str]) -> None:
        """New formulas, with their "=", for names that exist, by the keys of `Contents.names`."""
        root, sheets = self.tree(self.part), self.sheet_names
        for entry in root.iterfind("{*}definedNames/{*}definedName"):
            scope = sheets[int(entry.get("localSheetId"))] if entry.get("localSheetId") else ""
            if formula := formulas.get((scope, unescape(entry.get("name")).casefold())):
                entry.text = escape(formula[1:])

    def drop_calculation_chain(self) -> None:
        for chain in unlink_calculation_chain(self.package, self.part, self.tree):
            self.write(chain, None)

    def content(self) -> bytes:
        """The new file."""
        written = {part: serialise(root) for part, root in self._trees.items()} | self._written
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            for part in dict.fromkeys([*self.package.parts, *written]):
                data = written[part] if part in written else b"".join(self.package.verbatim(part))
                member = self.package.parts.get(part)
                entry = (
                    zipfile.ZipInfo(member.filename, member.date_time) if member else zipfile.ZipInfo(part)
                )
                if data is not None:
                    archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
        return stream.getvalue()

    def _defined_names(self) -> Element:
        """The schema fixes their place among the workbook's elements."""
        root = self.tree(self.part)
        if (names := root.find("{*}definedNames")) is None:
            before = list(root.iterchildren("{*}sheets", "{*}functionGroups", "{*}externalReferences"))
            before[-1].addnext(names := _append(root, "definedNames", {}))
        return names


def _append(parent: Element, tag: str, attributes: Mapping[str, str]) -> Element:
    return etree.SubElement(parent, etree.QName(etree.QName(parent).namespace, tag), dict(attributes))
