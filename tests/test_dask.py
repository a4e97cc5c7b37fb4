import numpy as np
from distributed import Client, LocalCluster
from joblib import parallel_config

import epimodels as em


def results(workers):
    cases = em.load_dataset("bangladesh")["cases"]
    fit = em.particle_filter(em.RandomWalkSIR(), cases, 100, 4, rng=1, workers=workers)
    return fit.rt.to_numpy(), em.Superspreading().simulate(15, 3000, rng=1, workers=workers).curves


def test_a_local_cluster_gives_the_same_numbers_as_one_process():
    local = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**local) as cluster, Client(cluster), parallel_config(backend="dask"):
        on_cluster = results(workers=2)
        jobs = cluster.scheduler.n_tasks
    assert jobs >= 4
    for remote, alone in zip(on_cluster, results(workers=1), strict=True):
        np.testing.assert_array_equal(remote, alone)
