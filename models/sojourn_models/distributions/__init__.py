"""The distributions of durations. `Law` says what each can do; `Distribution` is their union, for fields."""

from sojourn_models.distributions.base import Law, mesh_for
from sojourn_models.distributions.bounded import Deterministic, Discrete, Uniform
from sojourn_models.distributions.gamma import Erlang, Exponential, Gamma
from sojourn_models.distributions.inverse_gaussian import InverseGaussian
from sojourn_models.distributions.lognormal import Lognormal
from sojourn_models.distributions.normal import Normal
from sojourn_models.distributions.phase_type import PhaseType
from sojourn_models.distributions.two_moment import Fit, TwoMoment
from sojourn_models.distributions.union import Distribution, Minimum, Mixture, MixtureComponent
from sojourn_models.distributions.weibull import Weibull
from sojourn_models.numerics.atoms import Atoms

__all__ = [
    "Atoms",
    "Deterministic",
    "Discrete",
    "Distribution",
    "Erlang",
    "Exponential",
    "Fit",
    "Gamma",
    "InverseGaussian",
    "Law",
    "Lognormal",
    "Minimum",
    "Mixture",
    "MixtureComponent",
    "Normal",
    "PhaseType",
    "TwoMoment",
    "Uniform",
    "Weibull",
    "mesh_for",
]
