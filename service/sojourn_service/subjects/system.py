"""The former name of `studies.system`."""

from sojourn_service.studies.system import MEASURES, Contract, Method, applicable, best_policy, evaluate

__all__ = ["MEASURES", "Contract", "Method", "applicable", "best_policy", "evaluate"]
