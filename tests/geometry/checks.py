"""Building layouts under similarities, and what must hold for every network."""

import numpy as np
import shapely

from gcap_nb._geometry.arcs import pieces
from gcap_nb._geometry.layout import Layout
from gcap_nb._geometry.layout.boundary import REACH

EPS = np.finfo(float).eps
NODES, WEIGHTS = np.polynomial.legendre.leggauss(24)


def cis(t):
    return np.exp(1j * t)


def arranged(plates, walls=(), rules="condenser", dielectrics=()):
    names = [f"plate {k}" for k in range(len(plates))] + [f"wall {k}" for k in range(len(walls))]
    names += [f"dielectric {k}" for k in range(len(dielectrics))]
    shapes = [*plates, *walls, *(shape for shape, _ in dielectrics)]
    return Layout(shapes, names, len(plates), rules, [value for _, value in dielectrics])


def similarities(seed, count):
    """(move, factor, uncertainty relative to the size): the identity, then random ones."""
    yield (lambda shape: shape), 1.0, EPS
    rng = np.random.default_rng(seed)
    for _ in range(count):
        factor, far = 10 ** rng.uniform(-6, 6), 10 ** rng.uniform(-1, 6)
        angle, offset = rng.uniform(0, 7), factor * far * cis(rng.uniform(0, 7))

        def move(shape, factor=factor, angle=angle, offset=offset):
            return shape.rotated(angle, 0).scaled(factor, 0).translated(offset)

        yield move, factor, EPS * (1 + far)


def user(layout, z):
    return layout.origin + layout.unit * z


def lengths(layout):
    """Of the network's edges, in the user's units."""
    network = layout.network
    speed = pieces.evaluate(
        pieces.derivative(network.coefs), np.tile(NODES, (len(network.coefs), 1))
    )
    return layout.unit * np.add.reduceat(abs(speed) @ WEIGHTS, network.first[:-1])


def counts(layout):
    """(lone curves, vertices, edges)"""
    network = layout.network
    sizes = (0, 0) if not network else (len(network.vertices), len(network.ends))
    return len(layout.outlines), *sizes


def require_whole(layout):
    """The whole boundary joins up, and has the field and the bodies where the layout has them."""
    whole = layout.boundary
    starts, stops = pieces.ends(whole.coefs)
    tips = np.column_stack([starts[whole.first[:-1]], stops[whole.first[1:] - 1]])
    finite = (whole.ends >= 0) & (whole.ends < len(whole.vertices))
    assert (abs(tips[finite] - whole.vertices[whole.ends[finite]]) <= 4 * whole.slack).all()
    t = np.full(len(starts), 0.1)
    middle, speed = (pieces.evaluate(c, t) for c in (whole.coefs, pieces.derivative(whole.coefs)))
    left, right = (middle + 10j * side * whole.slack * speed / abs(speed) for side in (1, -1))
    assert (whole.locate(left).behind == -1).all()
    assert (whole.locate(right).behind == layout.shape_at(user(layout, right))).all()
    assert ((whole.locate(right).behind == -1) == (whole.right[whole.edge_of] > 0)).all()


def require_sound(layout):
    """The promises that a network makes to the solver."""
    require_whole(layout)
    network = layout.network
    if not network:
        return
    coefs, first, edge = network.coefs, network.first, network.edge_of
    assert coefs.shape[1] == (17 if coefs[:, 2:].any() else 2) and pieces.regular(coefs).all()
    values, interface = (
        [1, *layout.permittivities],
        network.shape_of >= layout.plates + layout.walls,
    )
    assert np.isin(network.left, values).all() and np.isin(network.right, [0, *values]).all()
    assert (network.left < network.right)[interface].all()
    assert (layout.coefs[layout.owner == len(layout.outlines), : coefs.shape[1]] == coefs).all()
    starts, stops = pieces.ends(coefs)
    loop = network.ends[:, 0] < 0
    tips = np.column_stack([starts[first[:-1]], stops[first[1:] - 1]])
    far, tails = network.ends == len(network.vertices), network.tails
    finite, rounding = ~loop[:, None] & ~far, 2 * EPS * (REACH if far.any() else 1)
    assert (abs(tips[finite] - network.vertices[network.ends[finite]]) <= rounding).all()
    assert (abs(np.diff(tips[loop])) <= 2 * EPS).all()
    assert set(network.ends[finite]) == set(range(len(network.vertices)))
    assert sorted(zip(tails.edge, tails.end)) == sorted(zip(*np.nonzero(far)))
    assert (
        abs(tips[tails.edge, tails.end] - tails.foot - REACH * tails.direction) <= rounding
    ).all()
    assert (abs(np.append(network.vertices, tails.foot)) <= 1 + network.slack).all()
    assert (abs(abs(tails.direction) - 1) <= 2 * EPS).all()
    assert (abs((tails.foot / tails.direction).real) <= 2 * EPS).all()
    a, b = np.meshgrid(tails.direction, tails.direction)
    assert ((a == b) | (a == -b) | (abs((a / b).imag) > 1e-7)).all()

    inner, size = edge[1:] == edge[:-1], abs(stops - starts)
    assert (abs(starts[1:] - stops[:-1])[inner] <= 2 * EPS).all()
    leaving, arriving = pieces.ends(pieces.derivative(coefs))
    kinks = abs(np.angle(leaving[1:] / arriving[:-1])) * np.minimum(size[1:], size[:-1])
    assert (kinks[inner] <= 1e3 * network.slack).all()
    assert (abs(np.log(size[1:] / size[:-1]))[inner] < np.log(5)).all()  # no slivers

    middle = pieces.evaluate(coefs, np.full(len(coefs), 0.1))
    normal = 1j * pieces.evaluate(pieces.derivative(coefs), np.full(len(coefs), 0.1))
    step = 3 * network.slack * normal / abs(normal)
    on, left, right = (network.locate(middle + k * step) for k in (0, 1, -1))
    assert (on.edge == edge).all() and (on.behind == -1).all() and (on.vertex == -1).all()
    assert abs(on.foot - middle).max() <= 2 * rounding
    assert abs(on.normal - normal / abs(normal)).max() < 1e-6
    assert (left.behind == -1).all()
    assert ((right.behind == -1) == (network.right[edge] > 0)).all()
    assert (network.locate(network.vertices).vertex == np.arange(len(network.vertices))).all()


def region(strokes, box):
    """A shape's body by shapely, from strokes with no bare curve."""
    parts = []
    for z, kind in strokes:
        if kind != "thin":
            inside = shapely.make_valid(shapely.Polygon(np.column_stack([z.real, z.imag])))
            if kind == "hole":
                parts[-1] = parts[-1].difference(inside)
            else:
                parts.append(inside if kind == "inside" else box.difference(inside))
    return shapely.union_all(parts)


def require_located(layout, seed=0, count=3_000):
    """`shape_at` agrees with shapely off the curves. What shapely leaves may be a pocket."""
    rng = np.random.default_rng(seed)
    z = user(layout, rng.uniform(-1, 1, count) + 1j * rng.uniform(-1, 1, count))
    found, w = layout.shape_at(z), layout.local(z)
    expected, clear = np.full(count, -1), np.ones(count, bool)
    for k in reversed(range(len(layout.shapes))):
        strokes = [(layout.local(p), kind) for p, kind in layout.strokes(k, 1e-5)]
        expected[
            shapely.contains_xy(region(strokes, shapely.box(-2, -2, 2, 2)), w.real, w.imag)
        ] = k
        lines = shapely.MultiLineString([np.column_stack([p.real, p.imag]) for p, _ in strokes])
        shapely.prepare(lines)
        clear &= ~shapely.dwithin(lines, shapely.points(w.real, w.imag), 3e-5)
    # Where walls overlap any of them will do, and so will any part of a set.
    last = 0 if layout.rules == "set" else layout.plates
    pocket = clear & (expected == -1) & (found >= last)
    assert (np.minimum(found, last) == np.minimum(expected, last))[clear & ~pocket].all()
    return 4 * layout.unit**2 * pocket.mean()
