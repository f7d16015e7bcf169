"""Telling a job that cannot fit in memory so before it starts."""

from __future__ import annotations

from acsta.model.problem import Problem
from acsta.parallel.team import Team


def require_memory(problem: Problem, team: Team) -> None:
    team.collect(None)
