"""Dynamic programming over time and sets of vehicles, on the cost tables.

A cost-to-go gives, for each grid time, the least cost of some vehicles when none may enter
before that time. It rises with time, and is inf once they no longer fit.
"""

import numpy as np

from vehicle_coordination.coordinator.shared_zone.cost_tables import (
    COST,
    EARLIEST_EXIT,
    EXIT,
    KNOT,
    PROBED_ADVANCE,
    SLOPES,
)
from vehicle_coordination.numerics.arrays import Floats, Indices
from vehicle_coordination.numerics.compiling import entry, inner


@entry("(f8[:, :, ::1], f8[::1])")
def exit_cells(tables: Floats, grid: Floats) -> Indices:
    """The grid cell in which each cheapest exit falls."""
    cells = np.zeros(tables.shape[:2], np.int64)
    for i in range(len(tables)):
        cell = 0
        for k in range(len(grid)):
            if tables[i, k, COST] < np.inf:
                while cell + 2 < len(grid) and grid[cell + 1] <= tables[i, k, EXIT]:
                    cell += 1
                while cell > 0 and grid[cell] > tables[i, k, EXIT]:
                    cell -= 1
                cells[i, k] = cell
    return cells


@inner
def _fill(values: Floats, value: float) -> None:
    # Assigning to a slice takes numba seconds to compile.
    for k in range(len(values)):
        values[k] = value


@inner
def _best_advance(
    table: Floats, k: int, slope: float, least: float, most: float
) -> tuple[float, float]:
    """By how many seconds it pays to leave early, within limits, and what that costs.

    `slope` is what each second saves the followers.
    """
    most_advance = table[k, EXIT] - table[k, EARLIEST_EXIT]
    start = cost = 0.0
    for piece in range(3):
        end = most_advance * (
            table[k, KNOT] if piece == 0 else PROBED_ADVANCE if piece == 1 else 1.0
        )
        low, high = table[k, SLOPES + piece], table[k, SLOPES + piece + 1]
        if piece < 2 and end < most and (high < slope or end < least):
            start, cost = end, cost + (end - start) * (low + high) / 2
            continue
        rise = max(high - low, 1e-9) / max(end - start, 1e-9)
        further = min(max(start + (slope - low) / rise, least, start), most) - start
        return start + further, cost + further * (low + rise * further / 2)
    return start, cost


@inner
def _leave(table: Floats, k: int, cell: int, grid: Floats, later: Floats) -> tuple[float, float]:
    """The least cost of entering at grid time k with `later` to follow, and the exit for it."""
    cheapest, first = table[k, EXIT], table[k, EARLIEST_EXIT]
    best, best_exit, end = np.inf, first, cheapest
    while cell >= 0 and end >= first:
        start = grid[cell]
        if later[cell] < np.inf:
            # Where the followers stop fitting inside a cell, they are taken to fit.
            fits = later[cell + 1] < np.inf
            slope = (later[cell + 1] - later[cell]) / (grid[cell + 1] - start) if fits else 0.0
            most = cheapest - max(start, first)
            advance, cost = _best_advance(table, k, slope, cheapest - end, most)
            cost += later[cell] + slope * (cheapest - advance - start)
            if cost < best:
                best, best_exit = cost, cheapest - advance
            if fits and advance < most - 1e-12:
                break
        cell, end = cell - 1, start
    return table[k, COST] + best, best_exit


@inner
def _put_first(table: Floats, cells: Indices, grid: Floats, later: Floats, out: Floats) -> None:
    """Lower `out` to the cost-to-go of this vehicle followed by `later`."""
    best = np.inf
    for k in range(len(grid) - 1, -1, -1):
        if table[k, COST] + later[k] < best:
            best = min(best, _leave(table, k, cells[k], grid, later)[0])
        out[k] = min(out[k], best)


@entry("(i8, i8, i8)")
def after(first: int, gone: int, place: int) -> tuple[int, int]:
    """The state once vehicle `first + place` has crossed too.

    In a state, all before `first` have crossed, and so has `first + j` if bit j of `gone` is set.
    """
    gone |= 1 << place
    while gone & 1:
        first, gone = first + 1, gone >> 1
    return first, gone


@entry("(f8[:, :, ::1], i8[:, ::1], f8[::1], i8)")
def costs_to_go(tables: Floats, cells: Indices, grid: Floats, window: int) -> Floats:
    """By [first, gone // 2], over orders in which nobody passes one `window` places ahead."""
    count = len(tables)
    costs = np.empty((count + 1, 1 << (window - 1), len(grid)))
    _fill(costs[count, 0], 0.0)
    for first in range(count - 1, -1, -1):
        width = min(window, count - first)
        for gone in range((1 << width) - 2, -1, -2):
            out = costs[first, gone >> 1]
            _fill(out, np.inf)
            for place in range(width):
                if not gone >> place & 1:
                    then, then_gone = after(first, gone, place)
                    own = first + place
                    _put_first(tables[own], cells[own], grid, costs[then, then_gone >> 1], out)
    return costs


@entry("(f8[:, :, ::1], i8[:, ::1], f8[::1], i8[::1], f8[::1])")
def costs_along(
    tables: Floats, cells: Indices, grid: Floats, order: Indices, later: Floats
) -> Floats:
    """The cost-to-go from each place of `order`, which `later` follows."""
    costs = np.empty((len(order) + 1, len(grid)))
    for k in range(len(grid)):
        costs[len(order), k] = later[k]
    for place in range(len(order) - 1, -1, -1):
        own = order[place]
        _fill(costs[place], np.inf)
        _put_first(tables[own], cells[own], grid, costs[place + 1], costs[place])
    return costs


@entry("(f8[:, :, ::1], i8[:, ::1], f8[::1], i8[::1])")
def slots_along(tables: Floats, cells: Indices, grid: Floats, order: Indices) -> Floats:
    """The slots that attain an order's estimated cost: a good start for its SQP."""
    costs = costs_along(tables, cells, grid, order, np.zeros(len(grid)))
    slots = np.empty((len(order), 2))
    free = grid[0]
    for place, own in enumerate(order):
        best, t_in, t_out = np.inf, free, free
        for k in range(len(grid) - 2, -1, -1):
            if grid[k + 1] <= free and best < np.inf:
                break
            if tables[own, k, COST] < np.inf:
                cost, leaves = _leave(tables[own], k, cells[own, k], grid, costs[place + 1])
                if cost < best:
                    slope = tables[own, k + 1, EXIT] - tables[own, k, EXIT]
                    slope = slope / (grid[k + 1] - grid[k]) if slope < np.inf else 1.0
                    best, t_in = cost, max(grid[k], free)
                    t_out = leaves + slope * (t_in - grid[k])
        slots[place, 0], slots[place, 1] = t_in, t_out
        free = t_out
    return slots


@entry("(f8[:, ::1], f8[::1], f8, f8)")
def first_exit(table: Floats, grid: Floats, free: float, tolerance: float) -> float:
    """The earliest exit of a vehicle that may enter from `free`; inf if that is too late."""
    k = 0
    while k + 1 < len(grid) and (grid[k] < free - tolerance or table[k, COST] == np.inf):
        k += 1
    if k == 0 or grid[k] <= free or table[k - 1, COST] == np.inf or table[k, COST] == np.inf:
        return table[k, EARLIEST_EXIT]
    share = (grid[k] - free) / (grid[k] - grid[k - 1])
    return share * table[k - 1, EARLIEST_EXIT] + (1 - share) * table[k, EARLIEST_EXIT]
