"""A village is planned without the costs that only a large region repays."""

import pandas as pd

import regionplan
from regionplan.execution import store, workers


def test_it_starts_no_worker_and_works_out_no_stage_key(monkeypatch):
    started, keyed = [], []
    monkeypatch.setattr(workers, "_default_processes", lambda: 4)
    monkeypatch.setattr(workers, "WorkerProcess", lambda *arguments: started.append(arguments))
    monkeypatch.setattr(store, "fingerprint", lambda *parts: keyed.append(parts))
    homes = pd.DataFrame({"lon": [32.9, 32.9003, 32.9006], "lat": 3.5})
    plan = regionplan.plan_region(regionplan.load_region(homes))
    assert len(plan.consumers) == 3
    assert started == [] and keyed == []
