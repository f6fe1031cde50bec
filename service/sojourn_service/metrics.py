"""The Prometheus metrics. With `PROMETHEUS_MULTIPROC_DIR` set they are summed over the server's processes."""

import os
from pathlib import Path
from typing import Any, TypeVar

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest, multiprocess

MetricT = TypeVar("MetricT", Counter, Histogram)

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)


def _is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError:
        return False
    return True


class Metrics:
    """The metrics of one service. Solver processes record nothing themselves, so killing one loses nothing."""

    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"sojourn_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str) -> Gauge:
            return Gauge(f"sojourn_{name}", meaning, registry=registry, multiprocess_mode="livesum")

        def histogram(name: str, meaning: str, label: str) -> Histogram:
            return Histogram(f"sojourn_{name}", meaning, [label], registry=registry, buckets=_SECONDS)

        self.requests = counter("requests_total", "HTTP requests answered.", "method", "route", "status")
        self.request_seconds = histogram("request_seconds", "Time to answer an HTTP request.", "route")
        self.answers = counter("answers_total", "Results given, batch items included.", "question", "cache")
        self.solves = counter("solves_total", "Solves, by `solved` or the kind of problem.", "question", "outcome")
        self.solve_seconds = histogram("solve_seconds", "Time in a solver process.", "question")
        self.cache_faults = counter("cache_faults_total", "Faults of the Redis cache.", "fault")
        self.cache_bypassed = gauge("cache_bypassed", "Server processes that cannot reach the Redis cache.")
        self.workers = gauge("workers", "Solver processes.")
        self.busy_workers = gauge("busy_workers", "Solver processes at work.")
        self.waiting = gauge("waiting_solves", "Solves that wait for a solver process.")
        self.jobs_unavailable = gauge("jobs_unavailable", "Processes that cannot write to the Redis of the jobs.")
        self.job_items = counter("job_items_total", "Items of jobs that this worker has saved.", "outcome")
        self.job_parts = counter("job_parts_total", "Parts of jobs that this worker has taken.", "outcome")
        self.open_parts = gauge("open_job_parts", "Parts of all jobs that are not done, as a worker last saw.")
        self._series: dict[tuple[object, ...], Any] = {}
        # With several processes these open their files, which must not be left until the folder may be gone.
        self.cache_faults.labels("unreachable")
        self.request_seconds.labels("other")

    def of(self, metric: MetricT, *labels: object) -> MetricT:
        """`metric.labels`, remembered: it would cost a tenth of a cache hit."""
        series: MetricT | None = self._series.get((metric, *labels))
        if series is None:
            series = self._series[metric, *labels] = metric.labels(*labels)
        return series

    def render(self) -> bytes:
        """The metrics in Prometheus's text format."""
        if not (folder := os.environ.get("PROMETHEUS_MULTIPROC_DIR")):
            return generate_latest(self._registry)
        for file in Path(folder).glob("gauge_livesum_*.db"):
            if not _is_running(int(file.stem.rpartition("_")[2])):
                file.unlink(missing_ok=True)
        registry = CollectorRegistry()
        multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        return generate_latest(registry)
