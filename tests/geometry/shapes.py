"""Regions with holes, notches, several parts and no width."""

from fastfaa import Region

REGIONS = {
    "disk": Region.disk(-7, 2, 2),
    "ring": Region.disk(0, 0, 2.5) - Region.disk(0.2, 0, 1),
    "notched": Region.polygon([(-2, -2), (2, -2), (2, 2), (0, -1), (-2, 2)]),
    "parts": Region.disk(-2, -2, 1.2) | Region.box(-0.5, 2, -3, -1) | Region.point(3, 3),
    "gaps": Region.box(-6, -0.2, -1, -1) | Region.box(0.3, 6, -1, -1),
    "cross": Region.box(-4, 4, 0, 0) | Region.box(0, 0, -3, 3),
}


def scattered(region, count, random):
    x_min, x_max, y_min, y_max = region.bounds
    return random.uniform((x_min - 1, y_min - 1), (x_max + 1, y_max + 1), (count, 2))
