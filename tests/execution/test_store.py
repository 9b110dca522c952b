import os
import pickle
import subprocess
import sys
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from regionplan import fingerprint as fingerprints
from regionplan.config.economics import Economics
from regionplan.config.network.mv import Routing
from regionplan.execution.store import StageStore, default_cache_folder, fingerprint
from regionplan.network.routing import make_router
from tests.generation.plants import sizer


@dataclass
class Pair:
    left: object
    right: object


def points(x=0.0, crs=32636):
    return gpd.GeoDataFrame({"name": ["a", None]}, geometry=shapely.points([(x, 0), (1, 1)]), crs=crs)


def router(x=0):
    roads = np.array([shapely.LineString([(x, 0), (300, 300)])])
    return make_router(np.array([[0.0, 0], [300, 300]]), roads, None, None, Routing())


def scaled(values, factor, *, calls):
    calls.append(factor)
    return [value * factor for value in values]


def shifted(values, step, *, calls):
    return [value + step for value in values]


def different_values():
    large = np.zeros(100_000)
    nudged = large.copy()
    nudged[54_321] = 1e-300
    return [
        *(None, False, 0, 0.0, "0", b"0", (), ((),), ("ab", "c"), ("a", "bc"), ((1,), 2), ((1, 2),)),
        *(np.zeros(6), np.zeros((2, 3)), np.zeros(6, np.int64), np.zeros(0), large, nudged),
        *(np.array(["a", None], object), np.array([], object), pd.Series(["a", None], dtype="string")),
        *({"a": 1}, {"a": 2}, {"b": 1}, {"x", "y"}, Pair(1, 2), Pair(2, 1)),
        *(Economics(), Economics(discount_rate=0.1), shapely.Point(0, 0), shapely.Point(0, 1e-9)),
        *(points(), points(x=1e-9), points(crs=32637), points().rename(columns={"name": "id"}), points()[:0]),
        *(pd.DataFrame({"a": [1, None]}, dtype="Int64"), pd.DataFrame({"a": [1, 0]}, dtype="Int64")),
        *(pd.Series([2**60, None], dtype="Int64"), pd.Series([2**60 + 1, None], dtype="Int64")),
        *(pd.Series(pd.Categorical(["a"], kinds)) for kinds in (["a"], ["a", "b"])),
        *(pd.Series([1], pd.MultiIndex.from_tuples([(1, n)])) for n in (1, 2)),
        *(
            np.array(cells, object)
            for cells in ([1], ["1"], [None, shapely.Point(0, 0)], [shapely.Point(0, 0), None])
        ),
        *(np.ma.array([1, 2], mask=mask) for mask in ([0, 0], [0, 1])),
        *(sizer(), sizer(fuel={"price_per_l": 1}), router(), router(x=1), points, router, range(2), range(3)),
        *(pd.Series([1], pd.to_datetime(["2024-01-01"])), pd.Series([1], pd.to_datetime(["2024-01-02"]))),
    ]


def test_different_values_have_different_fingerprints_and_copies_the_same():
    prints = [fingerprint(value) for value in different_values()]
    assert len(set(prints)) == len(prints)
    assert prints == [fingerprint(pickle.loads(pickle.dumps(value))) for value in different_values()]


def test_a_fingerprint_ignores_how_an_array_lies_in_memory():
    array = np.arange(12.0).reshape(3, 4)
    assert fingerprint(array, array[:, ::2]) == fingerprint(np.asfortranarray(array), array[:, ::2].copy())


def test_another_process_finds_the_same_fingerprint():
    code = "from regionplan.execution.store import fingerprint; print(fingerprint({'x', 'y', 'z'}, 1.5))"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.strip() == fingerprint({"z", "y", "x"}, 1.5)


def test_other_code_gives_another_fingerprint(monkeypatch):
    before = fingerprint(1)
    monkeypatch.setattr(fingerprints, "code_version", lambda: "edited")
    assert fingerprint(1) != before


def test_using_an_object_leaves_its_fingerprint_alone():
    routes, sizing = router(), sizer()
    before = fingerprint(routes, sizing)
    routes.between(np.array([[0.0, 0]]), np.array([[300.0, 200]]))
    assert sizing.catalogue.panels[0].annual_cost > 0 and sizing.least_useful_wind_ms > 0
    assert fingerprint(routes, sizing) == before


@pytest.mark.parametrize(
    "unknown", [object(), np.random.default_rng(0), lambda: 1, iter([1]), Pair, sizer().size]
)
def test_an_object_whose_contents_are_unknown_is_refused(unknown):
    with pytest.raises(TypeError, match="cannot fingerprint"):
        StageStore().run("scaled", scaled, [Pair(1, unknown)], 2, calls=[])


def test_a_stage_that_could_capture_data_is_refused():
    with pytest.raises(TypeError, match="module-level function"):
        StageStore().run("stage", lambda: 1)


@pytest.mark.parametrize("on_disk", [False, True])
def test_a_stage_is_computed_once_for_the_same_arguments_whatever_the_keywords(tmp_path, on_disk):
    store, calls = StageStore(tmp_path / "new" if on_disk else None), []
    asked = [(scaled, 2), (scaled, 3), (shifted, 2), (scaled, 2)]
    results = [store.run("stage", stage, np.array([1, 5]), number, calls=calls) for stage, number in asked]
    assert results == [[2, 10], [3, 15], [3, 7], [2, 10]]
    assert calls == [2, 3]
    assert store.reused == ["stage"]


def test_a_later_run_finds_the_stage(tmp_path):
    StageStore(tmp_path).save("zones", "key", np.arange(3))
    assert StageStore(tmp_path).load("zones", "key").tolist() == [0, 1, 2]


@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: b"", lambda data: data[:-2] + b"x."])
def test_a_damaged_file_is_computed_again(tmp_path, damage):
    calls = []
    StageStore(tmp_path).run("scaled", scaled, [1], 2, calls=calls)
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [StageStore(tmp_path).run("scaled", scaled, [1], 2, calls=calls) for _ in range(2)] == [[2], [2]]
    assert calls == [2, 2]


def test_someone_elses_cache_is_never_unpickled(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("platformdirs.user_state_path", lambda *_: tmp_path / "colleague")
        StageStore(tmp_path / "cache").save("zones", "key", "theirs")
        assert StageStore(tmp_path / "cache").load("zones", "key") == "theirs"
    monkeypatch.setattr(pickle, "loads", lambda data: pytest.fail("unpickled"))
    assert StageStore(tmp_path / "cache").load("zones", "key") is None


def test_the_least_recently_used_go_first_and_other_files_stay(tmp_path):
    (tmp_path / "notes.txt").write_bytes(bytes(10_000))
    store = StageStore(tmp_path, limit_gb=3500e-9)
    for age, stage in enumerate("abc"):
        store.save(stage, "key", bytes(1000))
        os.utime(next(tmp_path.glob(f"{stage}-*")), (age, age))
    store.load("a", "key")
    store.save("d", "key", bytes(1000))
    store.save("too_large", "key", bytes(5000))
    assert sorted(path.name[0] for path in tmp_path.iterdir()) == ["a", "c", "d", "n"]


def test_a_folder_that_cannot_be_written_costs_one_warning(tmp_path, caplog):
    (tmp_path / "file").touch()
    store = StageStore(tmp_path / "file" / "cache")
    assert [store.run("stage", stage, [1], 2, calls=[]) for stage in (scaled, shifted)] == [[2], [3]]
    assert caplog.text.count("could not resume") == 1


def test_the_environment_chooses_the_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("REGIONPLAN_CACHE", str(tmp_path))
    assert default_cache_folder() == tmp_path
    monkeypatch.delenv("REGIONPLAN_CACHE")
    assert "regionplan" in default_cache_folder().parts


def test_a_store_with_no_room_runs_a_stage_each_time_and_needs_no_key():
    store, calls = StageStore(limit_gb=0), []
    for _ in range(2):
        assert store.run("count", lambda: calls.append(1) or len(calls)) == len(calls)
    assert len(calls) == 2 and store.reused == []
