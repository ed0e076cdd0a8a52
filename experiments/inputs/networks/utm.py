"""Latitude and longitude to UTM, the projection of most SUMO and GMNS networks.

Krüger's series to the third order is right to a millimetre within a zone. It spares users pyproj.
"""

import cmath
import math
import re

_SCALE = 0.9996
_WGS84 = (6_378_137.0, 298.257223563)
_ELLIPSOIDS = {
    **dict.fromkeys(("wgs84", "grs80"), _WGS84),
    "bessel": (6_377_397.155, 299.1528128),
    "intl": (6_378_388.0, 297.0),
    "clrk66": (6_378_206.4, 294.9786982),
    "krass": (6_378_245.0, 298.3),
    "airy": (6_377_563.396, 299.3249646),
}
"""The long half axis and the inverse flattening, by PROJ's names."""
_MODERN_DATUM = re.compile(r"wgs\W?84|wgs.1984|etrs|nad\W?83|gda|sirgas|^\W*utm")
_OWN_SHAPE = re.compile(
    r"\+(?:datum=(?!wgs84|nad83)|towgs84=[-0.,]*[1-9]|units=(?!m\b)|(?:a|r|pm|nadgrids|to_meter)=)"
)
_NAMED = re.compile(r"utm\W+zone\W*(\d\d?)(s\b|.*\+south)?")
_CODE = re.compile(r"\D*(?:(?:326|258|(327))(\d\d)|269([01]\d|2[0-3]))\D*")


def to_utm(latitude: float, longitude: float, crs: str) -> tuple[float, float] | None:
    """Metres east and north, if `crs` names a UTM zone that we know, and the place is near it."""
    text = crs[:1000].lower()
    ellipsoid: tuple[float, float] | None = _WGS84
    if named := _NAMED.search(text):
        zone, south, ellipsoid = int(named[1]), bool(named[2]), _ellipsoid(text)
    elif code := _CODE.fullmatch(crs):
        zone, south = int(code[2] or code[3]), bool(code[1])
    else:
        return None
    east = math.radians((longitude - (6 * zone - 183) + 180) % 360 - 180)
    if ellipsoid is None or abs(east) > 0.5 or abs(latitude) > 85:
        return None
    n = 1 / (2 * ellipsoid[1] - 1)
    radius = _SCALE * ellipsoid[0] / (1 + n) * (1 + n**2 / 4 + n**4 / 64)
    series = (n / 2 - 2 * n**2 / 3 + 5 * n**3 / 16, 13 * n**2 / 48 - 3 * n**3 / 5, 61 * n**3 / 240)
    sine, eccentricity = math.sin(math.radians(latitude)), 2 * math.sqrt(n) / (1 + n)
    conformal = math.sinh(math.atanh(sine) - eccentricity * math.atanh(eccentricity * sine))
    sphere = complex(
        math.atan2(conformal, math.cos(east)), math.atanh(math.sin(east) / math.hypot(1, conformal))
    )
    plane = sphere + sum(term * cmath.sin(2 * j * sphere) for j, term in enumerate(series, 1))
    return 500_000 + radius * plane.imag, 10_000_000 * south + radius * plane.real


def _ellipsoid(crs: str) -> tuple[float, float] | None:
    """None for an old datum such as ED50, which lies hundreds of metres from a web map's."""
    if "+proj" not in crs:
        return _WGS84 if _MODERN_DATUM.search(crs) else None
    named = re.search(r"\+ellps=(\w+)", crs)
    return None if _OWN_SHAPE.search(crs) else _ELLIPSOIDS.get(named[1] if named else "wgs84")
