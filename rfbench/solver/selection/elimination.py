"""Backward elimination of groups of unknowns, from the normal equations G·c = b alone.

Leaving out a group g raises the sum of squares by c_gᵀ·(C_gg)⁻¹·c_g, where C = G⁻¹. The others' c and C then follow by
conditioning on c_g = 0, which is a step of Cholesky's factorisation of C.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfbench.solver.model.arrays import Array

FREE = -1  # the label of an unknown that always stays


class Estimate(NamedTuple):
    unknowns: Array  # their places in G
    values: Array
    covariance: Array  # for noise of variance 1


def estimate(gram: Array, moments: Array, labels: Array, unknowns: Array, dependent: float) -> Estimate:
    """Least squares on some unknowns, but for those with under the share `dependent` of their length to add."""
    from scipy.linalg import lapack

    unknowns = unknowns[gram.diagonal()[unknowns] > 0]
    # The pivots go by length, so a free unknown is made to look longer.
    units = np.where(labels[unknowns] == FREE, 2.0, 1.0) / np.sqrt(gram.diagonal()[unknowns])
    if not unknowns.size:
        return Estimate(unknowns, np.empty(0), np.empty((0, 0)))
    factor, order, rank, _ = lapack.dpstrf(gram[np.ix_(unknowns, unknowns)] * np.outer(units, units), tol=dependent**2)
    order = order[:rank] - 1
    inverse = np.triu(lapack.dpotri(factor[:rank, :rank])[0])
    covariance = (inverse + np.triu(inverse, 1).T) * np.outer(units[order], units[order])
    return Estimate(unknowns[order], covariance @ moments[unknowns[order]], covariance)


def eliminated(start: Estimate, labels: Array, is_one_sided: Array) -> Iterator[tuple[Array, float]]:
    """Each time the unknowns of the group whose loss raises the sum of squares least, and that rise.

    An unknown that must not be negative, but is, leaves first and at no cost.
    """
    size, labels, is_one_sided = start.unknowns.size, labels[start.unknowns], is_one_sided[start.unknowns]
    members = _members(labels)
    # Short groups are padded with one more unknown, which is 0 and independent of the others.
    c, covariance = np.append(start.values, 0.0), np.pad(start.covariance, (0, 1))
    is_padding = members == size
    blocks = covariance[members[:, :, None], members[:, None]] + is_padding[:, None] * np.eye(members.shape[1])
    factor, rank = np.empty((size, size + 1)), 0
    while len(members):
        rises = np.abs(np.vecdot(c[members], np.linalg.solve(blocks, c[members][..., None])[..., 0]))
        is_negative = (np.append(is_one_sided, False)[members] & (c[members] < 0) | (members == size)).all(axis=1)
        weakest = int(np.argmin(np.where(is_negative, -rises, rises)))
        group = members[weakest][members[weakest] < size]
        yield start.unknowns[group], 0.0 if is_negative[weakest] else float(rises[weakest])
        members, blocks = np.delete(members, weakest, axis=0), np.delete(blocks, weakest, axis=0)
        for unknown in group:
            column = covariance[unknown] - factor[:rank, unknown] @ factor[:rank]
            c -= column * c[unknown] / column[unknown]
            factor[rank] = row = column / np.sqrt(abs(column[unknown]))
            blocks -= row[members][:, :, None] * row[members][:, None]
            rank += 1


def _members(labels: Array) -> Array:
    """A row for each group, with the places of its unknowns, and then as many as there are in all."""
    places = np.flatnonzero(labels != FREE)
    places = places[np.argsort(labels[places], kind="stable")]
    _, firsts, groups, counts = np.unique(labels[places], return_index=True, return_inverse=True, return_counts=True)
    members = np.full((counts.size, counts.max(initial=1)), labels.size)
    members[groups, np.arange(places.size) - firsts[groups]] = places
    return members
