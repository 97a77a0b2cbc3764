"""Which direction a record is of. A vertical component must never be taken for a horizontal one."""

import re
from pathlib import PurePosixPath

_VERTICAL_WORDS = "竖[向直]|垂[向直]|上下|铅[垂直]"
_VERTICAL = re.compile(
    rf"-?(UP|DO?WN|U|U-?D\d?|UP-?DOWN|V|Z|VER(T(ICAL)?)?|[A-Z][A-Z]Z)(向|方向|分量)?|.*({_VERTICAL_WORDS}|VERTICAL).*"
)
_STATED = re.compile(
    r"(?:\bcomp(?:onent|\.)?|\bdirection|\bchannel|分量|方向)\s*[:=：]\s*([^\s,;，；]+)", re.IGNORECASE
)
# The short words count only in capitals, because a name may also end in "scaled_up" or "run_v".
_IN_NAME = re.compile(rf"(?:^|[-_. ])(UP|DO?WN|V|Z|[BEH][HLN]Z|(?i:u-?d\d?|vert(?:ical)?))$|({_VERTICAL_WORDS})")
# The suffixes by which PKPM and K-NET tell the components of one recording apart.
COMPONENT_SUFFIX = re.compile(r"\.([xyz]|ew|ns|ud)([12]?)$", re.IGNORECASE)


def is_vertical(component: str) -> bool:
    """Whether the name of a component means vertical.

    >>> [is_vertical(each) for each in ("UD", "竖向", "HNZ", "Z向", "EW", "东西向", "090")]
    [True, True, True, True, False, False, False]
    """
    return bool(_VERTICAL.fullmatch(component.upper()))


def component_in(header: str, file_name: str) -> str:
    """The component that a header states, or else that a file's name shows to be vertical. Otherwise ""."""
    if stated := _STATED.search(header):
        return stated[1].upper()
    if found := re.search(f"({_VERTICAL_WORDS}|vertical)[ ]?(加速度|分量|地震|acc|comp)", header, re.IGNORECASE):
        return "" if re.search("水平|horizontal", header, re.IGNORECASE) else found[1].upper()
    if suffix := COMPONENT_SUFFIX.search(file_name):
        return suffix[0][1:].upper()
    found = _IN_NAME.search(PurePosixPath(file_name).stem)
    return (found[1] or found[2]).upper() if found else ""
