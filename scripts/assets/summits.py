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
    Summit("Schrankogel", 47.0442, 11.0992, 3497),
    Summit("Olperer", 47.0533, 11.6589, 3476),
    Summit("Ruderhofspitze", 47.0397, 11.1436, 3474),
    Summit("Habicht", 47.0436, 11.2897, 3277),
    Summit("Schlicker Seespitze", 47.1444, 11.2742, 2804),
    Summit("Hochwanner", 47.3958, 11.0553, 2744),
    Summit("Kaltwasserkarspitze", 47.4036, 11.4508, 2733),
    Summit("Großer Lafatscher", 47.3467, 11.4494, 2696),
    Summit("Glungezer", 47.2081, 11.5281, 2677),
    Summit("Alpspitze", 47.4294, 11.0478, 2628),
    Summit("Großer Solstein", 47.3033, 11.3078, 2541),
    Summit("Gilfert", 47.2667, 11.7444, 2506),
    Summit("Rumer Spitze", 47.3203, 11.4264, 2454),
    Summit("Erlspitze", 47.3203, 11.2850, 2405),
    Summit("Nockspitze", 47.1919, 11.3250, 2404),
    Summit("Reither Spitze", 47.3228, 11.2361, 2374),
    Summit("Kellerjoch", 47.3190, 11.7710, 2344),
    Summit("Kramerspitz", 47.5089, 11.0475, 1985),
    Summit("Rangger Köpfl", 47.2428, 11.1814, 1939),
    Summit("Wank", 47.5075, 11.1428, 1780),
    Summit("Little Tahoma", 46.8494, -121.7122, 3395),
    Summit("Brahma Temple", 36.1303, -112.0389, 2302),
    Summit("Shiva Temple", 36.1753, -112.1642, 2331),
    Summit("Isis Temple", 36.1403, -112.1364, 2135),
]
