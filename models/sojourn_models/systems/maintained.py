"""What `unit` and `standby` share: a unit that is repaired when it fails, and may be recalled for PM before that."""

from sojourn_models.distributions import Law
from sojourn_models.engines.cycles.kernel import Service
from sojourn_models.engines.kernel import Reward
from sojourn_models.errors import Fault, InvalidModel


def require_recall_with_pm(recall: Law | None, pm: Law | None) -> None:
    """Refuse one without the other."""
    if (recall is None) != (pm is None):
        missing, given = ("pm", "recall") if pm is None else ("recall", "pm")
        raise InvalidModel(Fault((missing,), f"Give {missing} together with {given}, or remove {given}."))


def services_of(repair: Law, pm: Law | None) -> list[Service]:
    """The repair, and the PM if there is one: in the order of the ways to stop."""
    services = [Service(repair, Reward.REPAIR_TIME, Reward.REPAIRS)]
    return services if pm is None else [*services, Service(pm, Reward.PM_TIME, Reward.PMS)]
