"""Tiles: within their size, cut where nobody lives, and unmoved by a change far away."""

import numpy as np
import pytest
from scipy import ndimage

from regionplan.country.cutting import cut_tiles


def tiles_of(counts, most, west=-40, south=-70):
    column, row = np.nonzero(counts)
    tiles = np.full(counts.shape, -1)
    tiles[column, row] = cut_tiles(column + west, row + south, counts[column, row], most)
    return tiles


def scattered(seed, share=0.15):
    random = np.random.default_rng(seed)
    return random.integers(1, 10, (120, 120)) * (random.random((120, 120)) < share)


@pytest.mark.parametrize("seed", range(5))
def test_no_tile_is_too_large_and_no_settlement_is_cut(seed):
    counts = scattered(seed)
    tiles, (settlement, n) = tiles_of(counts, 600), ndimage.label(counts, np.ones((3, 3)))
    sizes = np.bincount(tiles[counts > 0], counts[counts > 0])
    assert 0 < sizes.min() <= sizes.max() <= 600
    assert sizes.mean() > 200
    assert np.bincount(settlement.ravel(), counts.ravel()).max() <= 300
    assert len(np.unique(np.c_[settlement[counts > 0], tiles[counts > 0]], axis=0)) == n


def test_a_town_too_large_for_one_tile_is_cut_at_its_thinnest():
    counts = np.zeros((30, 20), int)
    counts[0:7, :10], counts[7:9, 4], counts[9:16, :10] = 10, 1, 10
    counts[3, 15] = 50  # so that the two quarters do not fit one tile
    for west in range(-8, 8):
        tiles = tiles_of(counts, 1410, west)
        assert len(np.unique(tiles[:7, :10])) == len(np.unique(tiles[9:16, :10])) == 1
        assert tiles.max() > 0


def test_a_cell_fuller_than_a_tile_is_a_tile_of_its_own():
    assert tiles_of(np.array([[500, 500, 1]]), 100).tolist() == [[0, 1, 2]]


@pytest.mark.parametrize("share", [0.15, 0.9])
def test_a_change_in_one_corner_leaves_the_far_tiles_as_they_were(share):
    before = np.tile(scattered(1, share), (2, 2))
    after = before.copy()
    after[:12, :12] += 3
    far = np.zeros(before.shape, bool)
    far[120:], far[:, 120:] = True, True
    old, new = (tiles_of(counts, 3000)[far & (before > 0)] for counts in (before, after))
    assert len(np.unique(np.c_[old, new], axis=0)) == len(np.unique(old)) == len(np.unique(new)) > 10
