from contextlib import closing
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from procnlp.any_case import AnyCase
from procnlp.syntax.diagnostics import exit_code
from procnlp.syntax.source import SourceFile

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _let_faults_surface(monkeypatch):
    monkeypatch.setenv("PROCNLP_TRACEBACK", "1")


@pytest.fixture
def sas(tmp_path, monkeypatch):
    """Runs a program in an empty folder. Keyword arguments are those of `Setup`."""
    from procnlp.fitting.fits import fits_among
    from procnlp.session.interpreter import Interpreter
    from procnlp.session.setup import Setup

    def run(source, **setup):
        listing, log = [], []
        with closing(Interpreter(Setup(**setup), listing.append, log.append)) as interpreter:
            interpreter.run(SourceFile("program.sas", source))
        env = interpreter.env
        return SimpleNamespace(
            listing="".join(listing),
            log="".join(log),
            exit_code=exit_code(env.log.entries),
            data=AnyCase(
                (name, AnyCase((column.name, column.values) for column in data.columns))
                for name, data in env.catalog.work.items()
            ),
            fits=fits_among(env.results),
            env=env,
        )

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture(scope="session")
def scheduler():
    """The address of a real Dask cluster on this machine."""
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster:
        yield cluster.scheduler_address
