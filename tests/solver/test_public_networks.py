"""Published solutions, and the independent checker."""

from dataclasses import replace

import numpy as np
import pytest
from cases import FACTORS, OBJECTIVES, best_known_flows, gap_of, public
from support import NETWORKS, judge, needs_networks

import acsta

pytestmark = needs_networks

JUNCTIONS = {"costs": "priority-junction", "period_hours": 7, "minor_capacity": 400}


def solved_and_judged(folder, tmp_path, *checker_options, **settings):
    factors = FACTORS.get(folder, {})
    result = acsta.assign(*public(folder), **factors, **settings)
    acsta.write_flows(result, tmp_path / "flows.csv")
    flags = [word for name, value in factors.items() for word in (f"--{name.replace('_', '-')}", value)]
    report = judge(folder, tmp_path / "flows.csv", *flags, *checker_options)
    assert result.relative_gap == pytest.approx(report["relative_gap"], rel=1e-6, abs=1e-13)
    assert result.total_cost == pytest.approx(report["total_cost"], rel=1e-12)
    return result, report


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5])
def test_default_ants_meet_the_papers_claim_on_sioux_falls(seed):
    result = acsta.assign(*public("SiouxFalls"), seed=seed)
    flow, cost = best_known_flows("SiouxFalls")
    assert result.objective == pytest.approx(OBJECTIVES["SiouxFalls"], rel=1e-4)
    assert np.abs(result.flow / flow - 1).mean() < 1e-3
    assert np.abs(result.cost / cost - 1).mean() < 1e-3


@pytest.mark.parametrize("folder", ["Anaheim", "Barcelona", "Winnipeg", "ChicagoSketch"])
def test_default_ants_reach_a_gap_of_1e_4(folder, tmp_path):
    assert solved_and_judged(folder, tmp_path)[1]["relative_gap"] < 1e-4


@pytest.mark.parametrize("folder", OBJECTIVES)
def test_newton_reaches_1e_12_and_the_best_known_objective(folder, tmp_path):
    result, report = solved_and_judged(folder, tmp_path, method="newton", gap=1e-12)
    assert result.converged
    assert report["relative_gap"] < 1.1e-12
    assert result.objective == pytest.approx(OBJECTIVES[folder], rel=1e-11)


@pytest.mark.parametrize("folder", ["BerlinCenter", "Austin"])
def test_newton_on_the_large_networks(folder, tmp_path):
    assert (
        solved_and_judged(folder, tmp_path, method="newton", gap=1e-5, routes=False)[1]["relative_gap"] < 1e-5
    )


@pytest.mark.parametrize(("method", "gap"), [("msa", 2e-3), ("fw", 3e-4), ("bfw", 1e-6)])
def test_baselines_reach_their_usual_gaps(method, gap, tmp_path):
    result, report = solved_and_judged("SiouxFalls", tmp_path, method=method, gap=gap)
    assert report["relative_gap"] <= gap
    assert result.stop_reason == "gap"


def test_braess():
    assert acsta.assign(*public("Braess"), method="newton").flow == pytest.approx([4, 2, 2, 2, 4], abs=1e-6)


@pytest.mark.parametrize(("settings", "gap"), [({}, 2e-4), ({"method": "newton", "gap": 1e-7}, 1e-6)])
def test_asymmetric_winnipeg(settings, gap, tmp_path):
    result, report = solved_and_judged(
        "WinnipegAsymmetric", tmp_path, "--junctions", 7, 400, **JUNCTIONS, **settings
    )
    assert report["relative_gap"] < gap
    assert result.objective is None


def test_trips_within_a_zone_are_counted():
    network, demand = public("Winnipeg")
    summary = acsta.assign(network, demand, iterations=1).summary()
    assert summary["intrazonal_trips"] == demand.trips[demand.origins == demand.destinations].sum() > 0
    assert summary["intrazonal_trips"] + summary["total_demand"] == 64784


def test_two_classes_take_the_toll_factors_in_their_files():
    network = public("SiouxFalls")[0]
    demands = [acsta.read_demand(path) for path in sorted((NETWORKS / "SiouxFalls/two-class").iterdir())]
    result = acsta.assign(network, demands, method="newton", gap=1e-10)
    assert [each.toll_factor for each in result.classes] == [2.6765, 4.6222]
    assert all(gap_of(network, each, result.time) < 1e-9 for each in result.classes)


def test_classes_that_trade_nearly_tied_routes_stay_near_equilibrium():
    network, demand = public("Winnipeg")  # some of its parallel roads differ by 4e-8 in length
    gaps = []
    for scale in (1.0, 1.3, 1.6):
        cars, trucks = (replace(demand, trips=demand.trips * scale * share) for share in (0.7, 0.15))
        classes = [cars, acsta.TrafficClass(trucks, pce=2, distance_factor=0.1)]
        result = acsta.assign(network, classes, method="newton", gap=1e-14, iterations=45)
        gaps += result.history["relative_gap"][25:].tolist()
    assert np.median(gaps) < 8e-12


@pytest.mark.parametrize(
    ("choice", "loose", "tight", "agreement"),
    [("logit", {"theta": 0.5}, {"theta": 10}, 1e-3), ("probit", {"spread": 1}, {"spread": 0.001}, 1e-2)],
)
def test_ants_and_msa_agree_and_near_the_deterministic_flows(choice, loose, tight, agreement):
    def flows(**settings):
        return acsta.assign(*public("SiouxFalls"), choice=choice, **settings).flow

    def distance(one, other):
        return np.abs(one / other - 1).mean()

    best, ants = best_known_flows("SiouxFalls")[0], flows(**loose)
    assert distance(ants, flows(method="msa", **loose)) < agreement
    assert distance(ants, best) > 0.03
    assert distance(flows(**tight), best) < 0.006
    assert distance(flows(method="msa", **tight), best) < 0.008
