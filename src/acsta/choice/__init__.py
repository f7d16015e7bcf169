"""Route choice models: each turns costs and demand into a loading of the network."""

from __future__ import annotations

from acsta.choice.cheapest import Cheapest
from acsta.choice.loader import Loader
from acsta.choice.logit import Logit
from acsta.choice.perceived import Perceived
from acsta.choice.trail_choice import OverlapLogit, OwnChoice
from acsta.colonies.flock import Flock
from acsta.colonies.ground import Ground

LOADERS: dict[object, type[Loader]] = {
    "deterministic": Cheapest,
    "probit": Perceived,
    "lognormal": Perceived,
    "logit": Logit,
    "path-size-logit": OverlapLogit,
    "c-logit": OverlapLogit,
}


def loader_for(ground: Ground, flock: Flock) -> Loader:
    choice = flock.travellers.choice
    return (LOADERS.get(choice, OwnChoice) if isinstance(choice, str) else OwnChoice)(ground, flock)
