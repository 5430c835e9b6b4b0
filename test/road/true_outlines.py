"""Contacts of the true outlines, found with none of the product's geometry but its poses."""

import numpy as np
import shapely


def outlines(path, positions, body):
    x, y, heading = path.pose(positions, body.length)
    corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
    corners = corners.real * body.length + 1j * corners.imag * body.width
    points = (x + 1j * y)[:, None] + np.exp(1j * heading)[:, None] * corners
    return shapely.polygons(np.stack([points.real, points.imag], axis=-1))


def contacts(first_path, first_body, second_path, second_body, random, since=-30):
    """Position pairs at which the true outlines meet, from samples off any grid."""
    first = random.uniform(max(first_path.start, since), first_path.end, 300)
    second = random.uniform(max(second_path.start, since), second_path.end, 300)
    tree = shapely.STRtree(outlines(second_path, second, second_body))
    rows, columns = tree.query(outlines(first_path, first, first_body), predicate="intersects")
    return first[rows], second[columns]
