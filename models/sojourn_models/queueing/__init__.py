"""The queue of jobs at one of several machines that share a repair crew."""

from sojourn_models.queueing.lengths import Lengths, Queue
from sojourn_models.queueing.machine_repair import MachineRepairModel
from sojourn_models.queueing.methods import QueueMethod, queue_seconds, solve_queue
from sojourn_models.queueing.shop import Shop

Floor = MachineRepairModel
"""Its former name."""

__all__ = ["Floor", "Lengths", "MachineRepairModel", "Queue", "QueueMethod", "Shop", "queue_seconds", "solve_queue"]
