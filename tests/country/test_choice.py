"""From tied groups to parts."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from regionplan.country.choice import make_parts
from regionplan.country.units import Units

DISTRICTS = gpd.GeoDataFrame({"district_id": [7]}, geometry=[shapely.box(0, 0, 200_000, 200_000)])


def parts_of(rows, group=None):
    """Each row is a unit's x and y in km, its buildings and its district. A part holds 100."""
    x, y, count, district_id = np.array(rows).T
    units = Units(
        1000.0 * np.c_[x, y], count, district_id, np.full(len(x), -1), *np.full((4, len(x)), np.nan)
    )
    group = np.arange(len(x)) if group is None else np.array(group)
    part, district_id = make_parts(units, group, DISTRICTS, 100)
    return part[group].tolist(), district_id.tolist()


def test_a_sliver_joins_the_nearest_piece_of_its_district():
    part, districts = parts_of([(1, 1, 1, 7), (2, 1, 150, 7), (90, 1, 60, 7), (95, 1, 60, 7)])
    assert part[0] == part[1]
    assert len(set(part)) == len(districts) == 3


def test_those_just_outside_a_district_join_it_and_strays_far_apart_get_a_part_each():
    part, districts = parts_of([(1, 1, 50, 7), (-2, 1, 5, 0), (-20, 1, 5, 0), (230, 190, 5, 0)])
    assert [districts[k] for k in part] == [7, 7, 0, 0]
    assert len(set(part)) == 3


def test_a_group_goes_whole_to_where_most_of_its_buildings_are():
    part, districts = parts_of([(1, 1, 50, 7), (-20, 1, 30, 0), (-21, 1, 10, 0)], group=[0, 0, 0])
    assert (part, districts) == ([0, 0, 0], [7])


@pytest.mark.parametrize(
    ("count", "each", "by_district"), [(150, 1, True), (151, 1, False), (151, 10_000, True)]
)
def test_many_small_districts_get_no_folder_each(count, each, by_district):
    _, districts = parts_of([(k, 1, each, k) for k in range(1, count + 1)])
    assert all(districts) == any(districts) == by_district
