from itertools import combinations, permutations
from math import factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

import exactR as xr
from exactR.algebra.polytope import triangulate, vertices_of


def birkhoff(n):
    rows = [list(range(i * n, i * n + n)) for i in range(n)]
    return vertices_of([*rows, *zip(*rows, strict=True)], n * n)


def test_doubly_stochastic_matrices():
    expected = {tuple(np.eye(3, dtype=int)[list(p)].flat) for p in permutations(range(3))}
    assert set(birkhoff(3)) == expected
    simplices = triangulate(birkhoff(4), 0.0)
    assert sum(s.volume for s in simplices) / min(s.volume for s in simplices) == 352


@given(st.lists(st.sets(st.integers(0, 3), min_size=2), min_size=2, max_size=4))
def test_vertices_and_volumes_agree_with_qhull(shared):
    # A slack for each of four sums; the other coordinates are free, and each is in several sums.
    size = len(shared)
    sums = [[size + i, *(j for j, own in enumerate(shared) if i in own)] for i in range(4)]
    vertices = vertices_of(sums, size + 4)
    walls = np.vstack([np.eye(size), [[i in own for own in shared] for i in range(4)]])
    heights, corners = np.array([0] * size + [1] * 4), set()
    for tight in map(list, combinations(range(size + 4), size)):
        if abs(np.linalg.det(walls[tight])) > 0.5:
            point = np.linalg.solve(walls[tight], heights[tight])
            if point.min() > -1e-9 and (walls @ point).max() < 1 + 1e-9:
                corners.add(tuple(point.round(9)))
    points = np.array([vertex[:size] for vertex in vertices], dtype=float)
    assert sorted(map(tuple, points.round(9))) == sorted(corners)
    simplices = triangulate(vertices, 0.0)
    edges = (np.diff(np.array(s.vertices, dtype=float)[:, :size], axis=0) for s in simplices)
    volumes = np.array([abs(np.linalg.det(own)) / factorial(size) for own in edges])
    assert volumes.sum() == pytest.approx(ConvexHull(points).volume)
    ours = np.array([float(s.volume) for s in simplices])
    assert ours / ours.sum() == pytest.approx(volumes / volumes.sum())


def test_too_many_simplices_are_refused():
    with pytest.raises(xr.TooCostly, match="simplices"):
        triangulate(birkhoff(4), 1.0)
