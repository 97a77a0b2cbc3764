"""Zip archives: workbooks, zipped Shapefiles and KMZ files."""

from typing import TYPE_CHECKING

from psha.core import limits
from psha.core.encoding import decoded, detect
from psha.core.errors import InputError

if TYPE_CHECKING:
    from zipfile import ZipFile

_UTF8_NAME = 0x800


def check_archive(archive: "ZipFile", label: str) -> None:
    """Refuse a zip archive that unpacks to too much, before any of it is unpacked."""
    parts = archive.infolist()
    unpacked = sum(part.file_size for part in parts)
    packed = sum(part.compress_size for part in parts)
    limit = min(limits.UNPACKED_BYTES, max(limits.SHARED_PART_BYTES, limits.PACKING_RATIO * packed))
    if unpacked > limit:
        raise InputError(
            f"{label} unpacks to {unpacked / 1e6:,.0f} MB, more than the limit of {limit / 1e6:,.0f} MB for its size: "
            "save the data that you need in a separate file"
        )


def member_names(archive: "ZipFile", encoding: str = "") -> dict[str, str]:
    """Each file's true name, and its name in `archive`. Chinese Windows writes names in GBK, and does not say so."""
    members = [each for each in archive.infolist() if not each.filename.startswith("__MACOSX")]
    stored = {each.filename: each.filename.encode("cp437") for each in members if not each.flag_bits & _UTF8_NAME}
    encoding = encoding or detect(b"\n".join(stored.values())).encoding
    names = [each.filename for each in members]
    return {(decoded(stored[name], encoding) if name in stored else name) or name: name for name in names}
