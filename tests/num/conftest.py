import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from distributed import Client, LocalCluster


@pytest.fixture(scope="module", params=["serial", "threads", "processes", "dask"])
def executor(request):
    with ExitStack() as stack:
        if request.param == "dask":
            cluster = LocalCluster(
                n_workers=1,
                threads_per_worker=2,
                host="127.0.0.1",
                dashboard_address=None,
                worker_dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            )
            yield stack.enter_context(Client(stack.enter_context(cluster)))
        elif request.param == "processes":
            yield stack.enter_context(ProcessPoolExecutor(2, multiprocessing.get_context("spawn")))
        else:
            yield stack.enter_context(ThreadPoolExecutor(2)) if request.param == "threads" else None
