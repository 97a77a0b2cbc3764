"""Remedies for keys that suit one kind of source, but were given to another."""

EXAMPLES = {
    "ruptures": '{ scaling = "wc1994", top_km = 0, bottom_km = 20 }',
    "mechanisms": "[{ strike = 225, dip = 40, rake = 90, weight = 1 }]",
    "distance_limits": '[{ region = "crust", max_distance_km = 200 }]',
}

_SIZE = "scaling aspect_ratio area_sigma area_truncation"
_DIRECTION = "strike azimuth azimuths angles_from_east"
_DISTRIBUTED = "Zone Point Gridded ZoneTable PointTable"
# The classes of section, the table within them, the keys, and the remedy.
_REMEDIES = (
    (
        "Fault ComplexFault FaultTable",
        "",
        "ruptures",
        "a fault's ruptures are always finite. Write scaling and aspect_ratio as keys of this section itself",
    ),
    (
        "Fault",
        "",
        f"{_DIRECTION} mechanisms dip_direction",
        "the trace gives the strike, and the fault dips to the right of it. Give dip and rake, and remove this key",
    ),
    (
        "ComplexFault",
        "",
        f"{_DIRECTION} mechanisms trace dip top_km bottom_km",
        "the edges give the whole surface of a complex fault. Remove the key",
    ),
    (
        "CharacteristicFault",
        "",
        f"ruptures {_SIZE}",
        "every rupture of a characteristic fault fills its surfaces. Remove the key",
    ),
    (_DISTRIBUTED, "ruptures", "strike azimuth", "give the strike as azimuths or mechanisms, beside ruptures"),
    ("Gridded", "", "recurrence rate a", "each row of the file has its own rate. Only b, m_min and m_max may be keys"),
    ("Fault", "", "file", "for a file of faults, name the section [faults]"),
    ("Point", "", "file", "for a file of points, name the section [points] or [[gridded]]"),
)


def remedy_for(section: str, within: str, key: str) -> str | None:
    for sections, table, keys, remedy in _REMEDIES:
        if section in sections.split() and within == table and key in keys.split():
            return remedy
    return None
