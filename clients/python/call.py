"""Calls every endpoint through the generated Python client. clients/test_clients.py describes the arguments."""

import json
import sys
import time
from importlib import import_module
from pathlib import Path

from sojourn_client import AuthenticatedClient, models
from sojourn_client.api.batches import batch, cancel_job, delete_job, get_job, get_job_results, submit_job
from sojourn_client.api.operations import health, metrics, readiness
from sojourn_client.api.questions import fit_history, mtsf
from sojourn_client.types import File

url, key, plan, work_orders = sys.argv[1:]
client = AuthenticatedClient(url, token=key, raise_on_unexpected_status=True)


def pumps(shape):
    minor = models.MixtureComponent(weight=0.8, distribution=models.Lognormal(mean=8, sd=4))
    cut_off = models.Minimum(of=[models.Exponential(mean=100), models.Deterministic(value=168)])
    repair = models.Mixture(components=[minor, models.MixtureComponent(weight=0.2, distribution=cut_off)])
    return models.MtsfRequest(system=models.Standby(lifetime=models.Weibull(shape=shape, scale=1000), repair=repair))


def replay(call):
    """Read a request into the generated classes, and send it."""
    request = getattr(models, call["schema"]).from_dict(call["request"])
    return import_module(f"sojourn_client.api.questions.{call['operation']}").sync(client=client, body=request)


items = [models.BatchItem(id="P-101", mtsf=pumps(2.5)), models.BatchItem(id=102, mtsf=pumps(-2.5))]
job = submit_job.sync(client=client, body=models.JobRequest(items=items), idempotency_key="python")
while get_job.sync(job.id, client=client).status != "finished":
    time.sleep(0.1)

with open(work_orders, "rb") as file:
    families = [models.FitHistoryFamiliesItem.WEIBULL, models.FitHistoryFamiliesItem.GAMMA]
    history = fit_history.sync(client=client, body=File(file), families=families)

seen = {
    "pumps": mtsf.sync(client=client, body=pumps(2.5)),
    "problem": mtsf.sync(client=client, body=pumps(-2.5)),
    "batch": batch.sync(client=client, body=models.BatchRequest(items=items)),
    "job_results": get_job_results.sync(job.id, client=client, limit=10),
    "job": cancel_job.sync(job.id, client=client),
    "deleted": delete_job.sync(job.id, client=client),
    "history": history,
    "health": health.sync(client=client),
    "readiness": readiness.sync(client=client),
    "metrics": metrics.sync(client=client),
    "replayed": [replay(call) for call in json.loads(Path(plan).read_bytes())],
}
print(json.dumps(seen, default=lambda model: model.to_dict()))
