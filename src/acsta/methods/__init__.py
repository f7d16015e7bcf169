"""Solution methods: one module each, behind the interface in `method`."""

from __future__ import annotations

from acsta.methods.ants import Ants
from acsta.methods.bfw import BiconjugateFrankWolfe
from acsta.methods.fw import FrankWolfe
from acsta.methods.method import Method
from acsta.methods.msa import SuccessiveAverages
from acsta.methods.newton import Newton

METHODS: dict[str, type[Method]] = {
    "ants": Ants,
    "newton": Newton,
    "msa": SuccessiveAverages,
    "fw": FrankWolfe,
    "bfw": BiconjugateFrankWolfe,
}
