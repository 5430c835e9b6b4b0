"""Campaigns on a real Dask cluster, all of it on loopback."""

import pickle
import shutil
import signal
import socket
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from campaigns import ROWS, SOURCE, campaign_process, python, rows, wait_until, write_pair

from vehicle_coordination.cli.main import main
from vehicle_coordination.scenario.model import ScenarioError
from vehicle_coordination.simulator.campaign import worker as worker_side
from vehicle_coordination.simulator.campaign.running import run_campaign

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class Cluster:
    """In a folder of its own, where the scenario's files are not."""

    def __init__(self, folder, stack):
        self.folder = folder
        # Hides the package from whoever has this path. The scheduler must do without.
        self.bare = folder / "bare"
        self.bare.mkdir()
        (self.bare / "vehicle_coordination.py").write_text("raise ModuleNotFoundError('none')")
        contact = folder / "scheduler.json"
        options = "--port", "0", "--scheduler-file", contact
        self.scheduler = stack.enter_context(self._start("scheduler", *options, path=self.bare))
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        client = distributed.Client(scheduler_file=str(contact), set_as_default=False)
        self.client = stack.enter_context(client)
        self.address = client.scheduler.address

    def _start(self, *words, path):
        return python("-m", "dask", *words, *LOOPBACK, path=path, cwd=self.folder)

    @contextmanager
    def worker(self, path=SOURCE, threads=1):
        others = set(self.client.nthreads())
        options = "--no-nanny", "--nthreads", str(threads), "--local-directory", self.folder
        with self._start("worker", self.address, *options, path=path) as process:
            wait_until(lambda: set(self.client.nthreads()) - others)
            yield process
        if self.scheduler.poll() is None:
            wait_until(lambda: set(self.client.nthreads()) <= others)

    def jobs(self):
        return self.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_pair()


@pytest.fixture
def impatient():
    with dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        yield


def run(seeds, address, progress=None, overrides=()):
    return run_campaign(
        "pair.yaml", overrides, {}, range(seeds), None, progress, out=ROWS.parent, cluster=address
    )


def test_the_results_are_the_same_though_a_worker_is_killed(cluster):
    expected = run_campaign("pair.yaml", [], {}, range(12), jobs=1)
    with cluster.worker(threads=2), cluster.worker() as victim:

        def kill(done, _):
            if done == 2:
                victim.kill()

        assert run(12, cluster.address, kill) == expected
        assert victim.wait() == -signal.SIGKILL
    assert len(rows()) == 12
    assert run(12, None) == expected


def test_ctrl_c_cancels_the_few_jobs_that_are_out(cluster):
    options = f"--seeds 100000 --out out --cluster {cluster.address}"
    with cluster.worker(), campaign_process(options) as process:
        wait_until(lambda: len(rows()) >= 3)
        assert cluster.jobs() < 10
        process.send_signal(signal.SIGINT)
        _, said = process.communicate()
        assert process.returncode == 130
        assert said.endswith("coordination: interrupted\n")
        assert "Traceback" not in said
        wait_until(lambda: cluster.jobs() == 0)


def test_a_failed_run_names_its_replay_and_the_last_worker_is_missed(cluster, impatient):
    with cluster.worker() as only:
        with pytest.raises(ScenarioError, match=r"\ncoordination simulate pair\.yaml --seed 0"):
            run(1, cluster.address, None, ["lead_in.duration=0", "vehicles.a.position=-5"])
        with pytest.raises(ScenarioError, match="has no workers"):
            run(100, cluster.address, lambda *_: only.kill())
    assert rows()


def test_a_cluster_without_workers(cluster, impatient, capfd):
    assert main(["campaign", "pair.yaml", "--cluster", cluster.address]) == 2
    assert (
        f"has no workers; start one with `dask worker {cluster.address}`" in capfd.readouterr().err
    )


def test_a_worker_without_the_package_or_in_the_place_of_the_scheduler(cluster):
    words = r"worker tcp://127\S+ cannot import the package"
    with cluster.worker(cluster.bare):
        with pytest.raises(ScenarioError, match=words):
            run(1, cluster.address)
        with pytest.raises(ScenarioError, match="is a Dask worker"):
            run(1, *cluster.client.nthreads())


def test_a_worker_with_other_code(cluster, tmp_path):
    other = shutil.copytree(SOURCE, tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    with Path(other, "vehicle_coordination/simulator/radio.py").open("a") as file:
        file.write("CHANGED = True\n")
    with cluster.worker(other), pytest.raises(ScenarioError, match=r"worker \S+ has version"):
        run(1, cluster.address)


def test_a_job_refuses_a_worker_of_another_version_that_was_not_checked(monkeypatch):
    job = worker_side.packed(None)
    monkeypatch.setattr(worker_side, "VERSION", "0.9")
    with pytest.raises(ImportError, match=r"version 0\.9"):
        pickle.loads(job)


def test_a_scheduler_that_dies(tmp_path):
    with ExitStack() as stack:
        own = Cluster(tmp_path, stack)
        options = f"--seeds 10000 --out out --cluster {own.address}"
        with own.worker(), campaign_process(options) as process:
            wait_until(rows)
            own.client.close()
            own.scheduler.kill()
            own.scheduler.wait()
            _, said = process.communicate()
    assert process.returncode == 2
    assert said.endswith("the connection to the scheduler was lost\n")
    assert "Traceback" not in said


@pytest.mark.parametrize("silent", [False, True])
def test_a_port_without_a_scheduler(impatient, silent):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if silent:
            reserved.listen()
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ScenarioError, match=f"{address}: no Dask scheduler answered"):
            run(1, address)


def test_a_malformed_address():
    with campaign_process("--cluster 127.0.0.1:port") as process:
        _, said = process.communicate()
    assert process.returncode == 2
    assert said.endswith("give the address that the scheduler prints\n")


def test_without_the_extra(cluster):
    with campaign_process(f"--cluster {cluster.address}", "sys.modules['dask'] = None") as process:
        assert process.communicate()[1].endswith("pip install 'vehicle-coordination[cluster]'\n")
        assert process.returncode == 2


def test_jobs_and_cluster_exclude_each_other(cluster, capfd):
    with pytest.raises(SystemExit, match="2"):
        main(["campaign", "pair.yaml", "--jobs", "2", "--cluster", cluster.address])
    assert "not allowed with argument --jobs" in capfd.readouterr().err
    with pytest.raises(ScenarioError, match="jobs"):
        run_campaign("pair.yaml", [], {}, range(1), jobs=2, cluster=cluster.address)
