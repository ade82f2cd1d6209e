"""Well-known summits in the built-in regions that Natural Earth does not name."""

from typing import NamedTuple


class Summit(NamedTuple):
    name: str
    lat: float
    lon: float
    metres: int


LOCAL: list[Summit] = [
    Summit("Lhotse", 27.9617, 86.9331, 8516),
    Summit("Nuptse", 27.9675, 86.8869, 7861),
    Summit("Changtse", 28.0247, 86.9142, 7543),
    Summit("Pumori", 28.0147, 86.8281, 7161),
    Summit("Ama Dablam", 27.8611, 86.8611, 6812),
    Summit("Thamserku", 27.7903, 86.7875, 6608),
    Summit("Mera Peak", 27.7092, 86.8683, 6476),
    Summit("Birkkarspitze", 47.4111, 11.4375, 2749),
    Summit("Großer Bettelwurf", 47.3442, 11.5197, 2726),
    Summit("Serles", 47.1239, 11.3811, 2717),
    Summit("Kleiner Solstein", 47.3025, 11.3242, 2637),
    Summit("Hafelekarspitze", 47.3128, 11.3864, 2334),
    Summit("Patscherkofel", 47.2089, 11.4606, 2246),
    Summit("Little Tahoma", 46.8494, -121.7122, 3395),
    Summit("Brahma Temple", 36.1303, -112.0389, 2302),
    Summit("Shiva Temple", 36.1753, -112.1642, 2331),
    Summit("Isis Temple", 36.1403, -112.1364, 2135),
]
