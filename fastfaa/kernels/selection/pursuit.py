"""Coupling-aware OMP by rank-one updates.

With support S, candidate c has the innovation q_c = a_c − A_S·C_SS⁻¹·C_Sc and the score
|q_cᴴr|/‖q_c‖. Picking port s turns q_c into q_c − l_c·q_s, where l is the Schur row of s over its
pivot, so ‖q_c‖² takes an O(1) update. The fit's normal equations give
q_cᴴr = b_c − G_cS·i − ρ·C_Scᴴ·v. A step is therefore five sums over the support's rows of G and C,
which `sums` forms.

Both inverses are held as triangles that grow by a row, so a product with one is a single pass:
C_SS⁻¹ = Σ t_j·w_jᵀ/d_j, and (G_SS + ρ·C_SSᴴC_SS)⁻¹ = Σ f_j·f_jᴴ. The t_j are the innovations'
coefficients, and for a symmetric C the w_j are the same array. In a triangle, the four rows from a
multiple j of 4 on have j + 4 entries each, and start at j(j + 4)/2.
"""

import math

from ..dense import QUAD, add_rows, add_scaled, clear, inner, quad, row_products
from ..runtime.jit import Complexes, Indices, Reals, helper, inline, kernel
from ..runtime.simd import Pointer, at, conj, fma, fma_conj, item, load, mul, store

# Rows of ``vectors``, with an entry for each chosen port. The first five weight the sums: over G,
# t̄ and ī; over C, C⁻ᵀ·(q_sᴴA_S)ᵀ, v̄ and the last row of C⁻¹. COLUMN is the conjugate of the new
# column of C_SS, and NORMAL_COLUMN is C_SSᵀ times that.
INNOVATION, CURRENTS, OVERLAP, VOLTAGES, SCHUR, COLUMN, NORMAL_COLUMN = range(7)
_ROW, _PIVOTS, _CORRELATION, _INPUT, _GAIN, _NEW = range(7, 13)
VECTORS = 13
# Rows of ``ports``: each chosen port's slot, its offset in a row, and the origin of its own row.
SLOTS, OFFSETS, ORIGINS = range(3)
# Rows of ``candidates``, each with an entry for every slot. A slot that is not free scores −1.
ENERGY, FLOOR, SCORE, X, Y = range(5)


@inline
def _row(triangle: Complexes, k: int) -> Pointer:
    j = k - k % QUAD
    return at(triangle, (j + QUAD) * (k - j // 2))


@helper
def _through(
    left: Complexes, right: Complexes, pivots: Pointer, count: int, x: Pointer, y: Pointer
) -> None:
    """y ← Σ left_j·(right_j·x)·pivots_j."""
    clear(y, count)
    for j in range(0, count, QUAD):
        a, b, c, d = row_products(_row(right, j), j + QUAD, x, j + QUAD)
        p, q, r, s = quad(at(pivots, j))
        weights = (a * p).conjugate(), (b * q).conjugate(), (c * r).conjugate(), (d * s).conjugate()
        add_rows(weights, _row(left, j), j + QUAD, y, j + QUAD)


@kernel
def border(
    table: Complexes,
    places: Indices,
    slot: int,
    k: int,
    ports: Indices,
    network: Complexes,
    vectors: Complexes,
) -> None:
    """Enter ``slot`` as pick k, with its row C_sS and its column C_Ss.

    Shapes:
        table: the flat table of C.
        places: (3, slots), as ``ports`` but for every slot.
        ports: (3, S), with S the count of picks in whole quads.
        network: (H, H), which holds C_SS for the first H picks.
        vectors: (VECTORS, S).

    Overwrites: column k of ports, two rows of vectors, and row and column k of network if k < H.
    """
    for row in range(3):
        ports[row, k] = item(places, (row, slot))
    origins = at(ports, (ORIGINS, 0))
    offsets = at(ports, (OFFSETS, 0))
    column = at(vectors, (COLUMN, 0))
    across = at(vectors, (_ROW, 0))
    for j in range(k + 1):
        down = item(table, origins[j] + offsets[k])
        column[j] = down.conjugate()
        across[j] = item(table, origins[k] + offsets[j])
        if k < len(network):
            network[j, k] = down
            network[k, j] = across[j]


@kernel
def grow_network(
    k: int,
    smallest: float,
    symmetric: bool,
    columns: Complexes,
    rows: Complexes,
    vectors: Complexes,
) -> bool:
    """Extend C_SS⁻¹ = Σ t_j·w_jᵀ/d_j to pick k, with t_k = (−C_SS⁻¹·C_Ss, 1) and w_k likewise.

    Shapes:
        columns, rows: (S(S + 4)/2,), the triangles of the t_j and of the w_j.
        vectors: (VECTORS, S).

    Overwrites: row k of both triangles, and the rows INNOVATION, SCHUR, _INPUT and _PIVOTS of
        vectors.
    Returns: False if the pivot d_k, relative to the terms it is made of, is under ``smallest``.
    """
    size = vectors.shape[1]
    count = k + 1
    column = at(vectors, _INPUT * size)
    row = at(vectors, _ROW * size)
    t = at(vectors, INNOVATION * size)
    schur = at(vectors, SCHUR * size)
    pivots = at(vectors, _PIVOTS * size)
    for j in range(0, count, QUAD):
        store(column, j, conj(load(vectors, COLUMN * size + j, QUAD)))
    w = t if symmetric else schur
    _through(columns, rows, pivots, k, column, t)
    if not symmetric:
        _through(rows, columns, pivots, k, row, w)
    t[k] = w[k] = -1.0
    new_t = _row(columns, k)
    new_w = _row(rows, k)
    for j in range(0, count, QUAD):
        values = mul(-1.0, load(t, j, QUAD))
        store(new_w, j, mul(-1.0, load(w, j, QUAD)))
        store(new_t, j, values)
        store(t, j, conj(values))
    pivot = inner(t, row, count)
    length = abs(pivot)
    pivots[k] = complex(pivot.real / length / length, -pivot.imag / length / length)
    clear(schur, count)
    add_scaled(pivots[k], new_w, schur, count)
    return length > smallest * (math.sqrt(inner(row, row, count).real) + 1.0 / abs(pivots[0]))


@kernel
def grow_fit(
    table: Complexes,
    ports: Indices,
    k: int,
    correlation: Complexes,
    ridge: float,
    network: Complexes,
    factor: Complexes,
    vectors: Complexes,
) -> bool:
    """Extend (G_SS + ρ·C_SSᴴC_SS)⁻¹ = Σ f_j·f_jᴴ to pick k, and update the fit's currents.

    The new row of C adds a rank-one term, which rotations move from the f_j into a gain vector; the
    new column borders the matrix. Where ``network`` no longer holds C_SS, the caller supplies
    NORMAL_COLUMN before the call and VOLTAGES after it.

    Shapes:
        table: the flat table of G.
        ports: (3, S), with S the count of picks in whole quads.
        correlation: (slots,).
        network: (H, H), as in `border`.
        factor: (S(S + 4)/2,), the triangle of the f_j.
        vectors: (VECTORS, S).

    Overwrites: factor, and the rows CURRENTS, VOLTAGES, NORMAL_COLUMN, _CORRELATION, _GAIN and
        _NEW of vectors.
    Returns: False if the fit has no unique minimum.
    """
    size = vectors.shape[1]
    count = k + 1
    held = len(network)
    edge = at(vectors, NORMAL_COLUMN * size)
    gain = at(vectors, _GAIN * size)
    row = at(vectors, _ROW * size)
    new = at(vectors, _NEW * size)
    b = at(vectors, _CORRELATION * size)
    currents = at(vectors, CURRENTS * size)
    if k < held:
        clear(edge, count)
        for j in range(0, count, QUAD):
            store(new, j, conj(load(vectors, COLUMN * size + j, QUAD)))
            add_rows(quad(at(new, j)), at(network, j * held), held, edge, count)
    own = at(table, item(ports, ORIGINS * size + k))
    offsets = at(ports, OFFSETS * size)
    for j in range(count):  # the conjugate of the new column
        edge[j] = own[offsets[j]] + ridge * edge[j]
    b[k] = item(correlation, item(ports, SLOTS * size + k)).conjugate()
    clear(gain, count)
    clear(new, count)
    pivot = edge[k].real
    root = math.sqrt(ridge)
    length = 1.0
    for first in range(0, k, QUAD):
        f = four = _row(factor, first)
        stop = first + QUAD
        for product in row_products(four, stop, row, stop):
            real, imag = root * product.real, root * product.imag
            longer = math.sqrt(length * length + real * real + imag * imag)
            inverse = 1.0 / longer
            cosine = length * inverse
            sine = complex(real * inverse, imag * inverse)
            length = longer
            for n in range(0, stop, QUAD):
                old = load(f, n, QUAD)
                g = load(gain, n, QUAD)
                store(f, n, fma(-sine, g, mul(cosine, old)))
                store(gain, n, fma_conj(sine, old, mul(cosine, g)))
            f = at(f, stop)
        overlaps = row_products(four, stop, edge, stop)
        add_rows(overlaps, four, stop, new, stop)
        for overlap in overlaps:
            pivot -= overlap.real * overlap.real + overlap.imag * overlap.imag
    if not pivot > 1e-15 * edge[k].real:
        return False
    new[k] = -1.0
    root = -1.0 / math.sqrt(pivot)
    f = _row(factor, k)
    for n in range(0, count, QUAD):  # from here on, these two are conjugates, like ī and b̄
        values = mul(root, load(new, n, QUAD))
        store(f, n, values)
        store(new, n, conj(values))
        store(gain, n, conj(load(gain, n, QUAD)))
    add_scaled(-inner(gain, b, count), gain, currents, count)
    add_scaled(inner(new, b, count), new, currents, count)
    if k < held:
        for n in range(0, count, QUAD):
            store(new, n, conj(load(currents, n, QUAD)))
        voltages = at(vectors, VOLTAGES * size)
        for j in range(0, count, QUAD):
            for n, value in enumerate(row_products(at(network, j * held), held, new, count)):
                voltages[j + n] = value.conjugate()
    return True


@kernel
def overlap_weights(
    sums: Complexes, ports: Indices, k: int, columns: Complexes, rows: Complexes, vectors: Complexes
) -> float:
    """OVERLAP ← C_SS⁻ᵀ·(q_sᴴA_S)ᵀ, from the first sum over G, which is q_sᴴa_c.

    Shapes:
        sums: (5, slots).
        ports: (3, S), with S the count of picks in whole quads.
        columns, rows: the triangles of `grow_network`.
        vectors: (VECTORS, S).

    Overwrites: the rows OVERLAP and _INPUT of vectors.
    Returns: ‖q_s‖².
    """
    size = vectors.shape[1]
    overlaps = at(vectors, _INPUT * size)
    pivots = at(vectors, _PIVOTS * size)
    for j in range(k + 1):
        overlaps[j] = item(sums, item(ports, SLOTS * size + j))
    _through(rows, columns, pivots, k + 1, overlaps, at(vectors, OVERLAP * size))
    return inner(at(vectors, INNOVATION * size), overlaps, k + 1).real


@kernel
def update_scores(
    sums: Complexes, correlation: Complexes, ridge: float, energy: float, candidates: Reals
) -> None:
    """Update each ‖q_c‖² and score |q_cᴴr|²/‖q_c‖², given the last pick's ‖q_s‖² as ``energy``.

    Shapes:
        sums: (5, slots).
        correlation: (slots,).
        candidates: (5, slots).

    Overwrites: the rows ENERGY and SCORE of candidates.
    """
    slots = len(correlation)
    energies = at(candidates, ENERGY * slots)
    scores = at(candidates, SCORE * slots)
    for c in range(slots):
        overlap = item(sums, c) - item(sums, OVERLAP * slots + c)  # q_sᴴq_c, with the new q_c
        schur = item(sums, SCHUR * slots + c)
        square = schur.real * schur.real + schur.imag * schur.imag
        left = energies[c] - 2.0 * (schur.conjugate() * overlap).real - energy * square
        field = item(sums, CURRENTS * slots + c)
        reaction = item(sums, VOLTAGES * slots + c)
        real = item(correlation, c).real - field.real - ridge * reaction.real
        imag = item(correlation, c).imag + field.imag + ridge * reaction.imag
        score = (real * real + imag * imag) / left
        score = score if left > item(candidates, FLOOR * slots + c) else 0.0
        energies[c] = left
        scores[c] = score if scores[c] >= 0.0 else -1.0


@kernel
def pick(tie: float, spacing: float, candidates: Reals) -> int:
    """Take the next port. It, and all closer to it than ``spacing``, are then no longer free.

    Shapes:
        candidates: (5, slots).

    Overwrites: the row SCORE of candidates.
    Returns: the first free slot within ``tie`` of the best, or −1 if none is free.
    """
    slots = candidates.shape[1]
    scores = at(candidates, SCORE * slots)
    best = -1.0
    for c in range(slots):
        if scores[c] > best:
            best = scores[c]
    if best < 0.0:
        return -1
    slot = 0
    while not item(scores, slot) >= best * (1.0 - tie) * (1.0 - tie):
        slot += 1
    x, y = item(candidates, X * slots + slot), item(candidates, Y * slots + slot)
    for c in range(slots):
        dx, dy = item(candidates, X * slots + c) - x, item(candidates, Y * slots + c) - y
        if dx * dx + dy * dy < spacing * spacing:
            scores[c] = -1.0
    scores[slot] = -1.0
    return slot
