"""Loops for solving on the flat regions of a graph: components, maximum flows, and a small ADMM."""

import numpy as np

from tightgap.kernels.jit import Array, helper, in_place, kernel

_RELAXATION = 1.7


@in_place
def join(plus: Array, minus: Array, is_joined: Array, roots: Array) -> None:
    """Give each node the lowest number in its component, over the joined edges (union-find)."""
    for k in range(plus.size):
        if is_joined[k]:
            a, b = plus[k], minus[k]
            while roots[a] != a:
                roots[a] = a = roots[roots[a]]
            while roots[b] != b:
                roots[b] = b = roots[roots[b]]
            roots[max(a, b)] = min(a, b)
    for a in range(roots.size):
        roots[a] = roots[roots[a]]


@kernel
def arcs_by_tail(plus: Array, minus: Array, n_nodes: int) -> tuple[Array, Array, Array]:
    """Return where each node's arcs start, the arcs, and their heads. Edge k has the arcs 2k and 2k + 1."""
    starts = np.zeros(n_nodes + 2, dtype=np.int64)
    for k in range(plus.size):
        starts[plus[k] + 2] += 1
        starts[minus[k] + 2] += 1
    for a in range(2, starts.size):
        starts[a] += starts[a - 1]
    arcs, heads = np.empty(2 * plus.size, np.int32), np.empty(2 * plus.size, np.int32)
    for arc in range(arcs.size):
        k = arc >> 1
        tail, head = (minus[k], plus[k]) if arc & 1 else (plus[k], minus[k])
        arcs[starts[tail + 1]], heads[starts[tail + 1]] = arc, head
        starts[tail + 1] += 1
    return starts[:-1], arcs, heads


@kernel
def breadth_first(plus: Array, minus: Array, p: int) -> tuple[Array, Array, Array, Array]:
    """Search from node p, which is the ground, and then from each node that has not been reached.

    Return the nodes that are no roots in the order of the search, the parent of each, and the edge to that
    parent. Return also each node's piece, which is -1 for the ground's.
    """
    starts, arcs, heads = arcs_by_tail(plus, minus, p + 1)
    order, parents, edges = np.empty(p, np.int32), np.empty(p, np.int32), np.empty(p, np.int32)
    pieces, piece, n_found, n_done = np.full(p + 1, -2, np.int32), -1, 0, 0
    for root in range(p, -1, -1):
        if pieces[root] > -2:
            continue
        a, pieces[root] = root, piece
        while True:
            for k in range(starts[a], starts[a + 1]):
                if pieces[heads[k]] == -2:
                    order[n_found], parents[n_found], edges[n_found] = heads[k], a, arcs[k] >> 1
                    pieces[heads[k]], n_found = piece, n_found + 1
            if n_done == n_found:
                break
            a, n_done = order[n_done], n_done + 1
        piece += 1
    return order[:n_found], parents[:n_found], edges[:n_found], pieces[:p]


@helper
def _room(arc: int, flows: Array, capacities: Array) -> float:
    """Arc 2k runs along edge k, and arc 2k + 1 against it."""
    return capacities[arc >> 1] - flows[arc >> 1] * (1 - 2 * (arc & 1))


@in_place
def route(
    starts: Array,
    arcs: Array,
    heads: Array,
    capacities: Array,
    flows: Array,
    surplus: Array,
    work: Array,
) -> None:
    """Push each node's surplus to the nodes that lack some, as far as the capacities allow.

    Node a's `arcs` and their `heads` are at `starts[a]:starts[a + 1]`. This is the preflow method of
    Goldberg and Tarjan (1988), with every distance measured afresh before each wave of pushes.
    `work` has three rows of integers. The first is left negative on the surplus's side of the cut.
    """
    distance, full, queue, n_full = work[0], work[1], work[2], 0
    for a in range(surplus.size):
        distance[a] = 0
        if surplus[a] >= 0.0:
            full[n_full], n_full = a, n_full + 1
    has_pushed = True
    while has_pushed:
        for a in full[:n_full]:
            distance[a] = -1
        n_queued = n_kept = 0
        for a in full[:n_full]:
            for k in range(starts[a], starts[a + 1]):
                if distance[heads[k]] == 0 and _room(arcs[k], flows, capacities) > 0.0:
                    distance[a], queue[n_queued], n_queued = 1, a, n_queued + 1
                    break
        while n_kept < n_queued:
            a, n_kept = queue[n_kept], n_kept + 1
            for k in range(starts[a], starts[a + 1]):
                b = heads[k]
                if distance[b] < 0 and _room(arcs[k] ^ 1, flows, capacities) > 0.0:
                    distance[b], queue[n_queued], n_queued = distance[a] + 1, b, n_queued + 1
        # A node that reaches no sink never will. The others push, the farthest first.
        has_pushed, n_full = False, n_queued
        for place in range(n_queued - 1, -1, -1):
            full[place] = a = queue[place]
            for k in range(starts[a], starts[a + 1]):
                if not surplus[a] > 0.0:
                    break
                b, arc = heads[k], arcs[k]
                room, is_sink = _room(arc, flows, capacities), surplus[b] < 0.0
                if distance[b] != distance[a] - 1 or not room > 0.0:
                    continue
                has_pushed, sign = True, 1 - 2 * (arc & 1)
                amount = min(surplus[a], room)
                if distance[b] == 0:
                    amount = min(amount, max(-surplus[b], 0.0))
                is_full = amount == room
                flows[arc >> 1] = (
                    sign * capacities[arc >> 1] if is_full else flows[arc >> 1] + sign * amount
                )
                surplus[a], surplus[b] = surplus[a] - amount, surplus[b] + amount
                if is_sink and surplus[b] >= 0.0:
                    full[n_full], n_full = b, n_full + 1


@in_place
def fused_admm(
    inverse: Array,
    linear: Array,
    plus: Array,
    minus: Array,
    weights: Array,
    rho: float,
    x: Array,
    z: Array,
    u: Array,
    right: Array,
    n_steps: int,
) -> None:
    """Run ADMM on ½xᵀGx - linear·x + Σ weights[k] |z_k|, with z_k = x[plus[k]] - x[minus[k]].

    x and the scratch `right` end in an entry for the ground, where x is zero. u holds multipliers in
    [-1, 1], and `inverse` is that of G plus ρ times the weighted Laplacian.
    """
    m = linear.size
    for _ in range(n_steps):
        for a in range(m):
            right[a] = linear[a]
        for k in range(z.size):
            flow = weights[k] * (rho * z[k] - u[k])
            right[np.uint64(plus[k])] += flow
            right[np.uint64(minus[k])] -= flow
        for a in range(m):
            row, total = inverse[a], 0.0
            for b in range(m):
                total += row[b] * right[b]
            x[a] = total
        for k in range(z.size):
            step = x[np.uint64(plus[k])] - x[np.uint64(minus[k])]
            v = u[k] + rho * (z[k] + _RELAXATION * (step - z[k]))
            u[k] = min(max(v, -1.0), 1.0)
            z[k] = (v - u[k]) / rho if abs(v) > 1.0 else 0.0
