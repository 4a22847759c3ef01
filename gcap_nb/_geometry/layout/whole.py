"""The whole boundary of a layout as one graph, of which each lone curve is a component."""

from dataclasses import replace

import numpy as np

from ..._arrays import EPS, Index, Mask, heads
from ..arcs import pieces
from .boundary import BODY, Bodies, Boundary
from .places import Curves


def whole_boundary(layout: Curves) -> Boundary:
    """The lone curves' edges, in the order of the curves, and then the network's. Each curve keeps
    its range of arcs; a solid one has them reversed, so that the field is on their left.
    """
    network, count = layout.network, len(layout.outlines)
    if not count:
        return network
    closed = np.array([outline.closed for outline in layout.outlines])
    solid, curve = closed & (np.arange(count) != layout.outer), layout.owner[: layout.first[count]]
    arc, pointed = _in_order(layout, solid)
    coefs = layout.coefs.copy()
    signs = np.where(solid[curve, None], -1, 1) ** np.arange(coefs.shape[1])
    coefs[: len(arc)] = signs * coefs[arc]
    starts, stops = pieces.ends(coefs[: len(arc)])

    # An edge begins at each corner, and a slit has one more vertex at its end.
    first = np.flatnonzero(pointed | heads(curve))
    of, tail = curve[first], np.where(pointed[first], np.cumsum(pointed)[first] - 1, -1)
    head = np.where(np.roll(heads(of), -1), tail[np.searchsorted(of, of)], tail + 1)
    head[~closed[of]] = pointed.sum() + np.arange((~closed).sum())
    vertices = np.append(starts[pointed], stops[~closed[curve]])

    inside, k = network.bodies, np.flatnonzero(closed[curve])
    following = np.where(np.roll(heads(curve), -1), layout.first[curve], np.arange(1, len(arc) + 1))
    around = 0 if layout.outer is None else layout.shape_of[layout.outer] + 1
    bodies = Bodies(
        pieces.stacked([coefs[k], inside.coefs]),
        np.vstack([np.column_stack([starts[k], starts[following[k]]]), inside.ends]),
        np.append(-1 - layout.shape_of[curve[k]], inside.jumps),
        inside.outside + around,
        inside.rim,
        inside.sectors + around,
    )
    far = np.where(closed, BODY, layout.region)
    noise = max(outline.noise * r for outline, r in zip(layout.outlines, layout.radii.tolist()))
    return replace(
        network,
        coefs=coefs,
        first=np.append(first, len(arc) + network.first),
        vertices=np.append(vertices, network.vertices),
        ends=np.vstack(
            [np.column_stack([tail, head]), network.ends + len(vertices) * (network.ends >= 0)]
        ),
        shape_of=np.append(layout.shape_of[of], network.shape_of),
        left=np.append(layout.permittivity[of], network.left),
        right=np.append((layout.permittivity * ~closed)[of], network.right),
        regions=np.vstack([np.column_stack([layout.region, far])[of], network.regions]),
        noise=max(noise, network.noise, EPS * float(abs(starts).max())),
        slack=float(layout.arc_slacks().max()),
        bodies=bodies,
        tails=network.tails._replace(edge=len(first) + network.tails.edge),
    )


def _in_order(layout: Curves, backward: Mask) -> tuple[Index, Mask]:
    """The lone curves' arcs, from a corner on if there is one; and which start at a corner."""
    first, counts = layout.first[: len(backward)], np.diff(layout.first)[: len(backward)]
    corners = np.concatenate([o.corners | (not o.closed) for o in layout.outlines])
    curve = layout.owner[: len(corners)]
    place = np.arange(len(corners)) - first[curve]
    start = np.minimum.reduceat(np.where(corners, place, counts[curve]), first)[curve]
    joint = start + np.where(backward[curve], -place, place)  # where each arc now starts
    arc, joint = (first[curve] + v % counts[curve] for v in (joint - backward[curve], joint))
    return arc, corners[joint]
