"""The ant system against the paper's equations, worked by hand on small networks."""

import numpy as np
import pytest
from cases import assert_conserved, grid, one_pair, parallel_routes

import acsta
from acsta import Demand, Network

ANTS = 200_000


def first_shares(network, demand, **settings):
    """The share of ants on each link in the first iteration, with the weight 1/C taken out."""
    return acsta.assign(network, demand, iterations=1, ants=ANTS, **settings).flow


@pytest.mark.parametrize(("alpha", "beta"), [(1, 1), (2, 0.3), (0.5, 4), (1, 0)])
def test_ants_choose_by_the_sum_table_and_deposit_one_over_cost(alpha, beta):
    cost, tau0 = np.array([2.0, 3.0, 5.0]), 0.4 * ANTS
    table = (tau0 / (ANTS / 2.0)) ** alpha + beta * np.array([1, 0, 0])
    pheromone = table / cost
    shares = first_shares(parallel_routes(cost, b=0), one_pair(1), alpha=alpha, beta=beta, tau0=tau0)
    assert shares == pytest.approx(pheromone / pheromone.sum(), abs=4e-3)


def test_the_second_ants_read_the_first_ones_pheromone_after_evaporation():
    cost, rho, tau0, beta = np.array([2.0, 3.0]), 0.4, 0.2, 0.5
    pheromone, first = np.zeros(2), tau0  # per ant
    for _ in range(3):
        table = (pheromone + first) * cost[0] + [beta, 0]
        pheromone, first = (1 - rho) * pheromone + rho * table / table.sum() / cost, (1 - rho) * first
    result = acsta.assign(
        parallel_routes(cost, b=0), one_pair(1), iterations=3, ants=ANTS, rho=rho, tau0=tau0 * ANTS, beta=beta
    )
    assert result.flow == pytest.approx(pheromone / pheromone.sum(), abs=3e-3)


def test_the_printed_product_table_never_leaves_the_cheapest_path():
    shares = first_shares(parallel_routes([2.0, 2.1], b=0), one_pair(1), table="product", tau0=1e6, beta=1)
    assert shares.tolist() == [1, 0]


def test_ants_remember_and_take_the_cheapest_path_from_a_dead_end():
    # From 3, an ant can go on to 2, or to 4, whose only exit leads back to a visited node.
    network = Network.from_links([1, 1, 3, 3, 3, 4], [2, 3, 2, 1, 4, 3], free_flow_time=1.0, capacity=1, b=0)
    pheromone = np.array([0.75 / 1, 0.25 / 2])
    direct, detour = pheromone / pheromone.sum()
    shares = first_shares(network, one_pair(1), beta=0, tau0=1)
    assert shares == pytest.approx([direct, detour, detour, 0, 0, 0], abs=4e-3)


@pytest.mark.parametrize("noise", ["normal", "lognormal"])
def test_perceived_pheromone_follows_its_distribution(noise):
    draws = np.random.default_rng(0).standard_normal((2, 10**6))
    width = np.sqrt(np.log(1 + 0.8**2))
    seen = np.maximum(1 + 0.8 * draws, 0) if noise == "normal" else np.exp(width * draws - width**2 / 2)
    second = np.mean(seen[1] ** 2 / (seen[0] ** 2 + seen[1] ** 2 + 3))
    settings = {"pheromone_noise": noise, "pheromone_spread": 0.8, "alpha": 2, "beta": 3, "tau0": ANTS}
    shares = first_shares(parallel_routes([1.0, 1.0 + 1e-9], b=0), one_pair(1), **settings)
    assert shares[1] == pytest.approx(second, abs=4e-3)


def test_rho_decays_exponentially_from_first_to_last():
    history = acsta.assign(grid(3), one_pair(100, 1, 9), iterations=11, rho="0.5:0.005").history
    assert history["rho"] == pytest.approx(0.5 * np.exp(-np.log(100) / 10 * np.arange(11)))


def test_a_cheapest_path_of_cost_zero():
    result = acsta.assign(parallel_routes([0.0, 1.0]), one_pair(5), iterations=20)
    assert result.flow == pytest.approx([5, 0], abs=1e-9)
    assert result.relative_gap == 0


def test_wandering_ants_conserve_flow_and_seeds_matter():
    network, demand = grid(5), Demand([1, 7, 25], [25, 20, 3], [80, 60, 70])
    runs = [
        acsta.assign(network, demand, iterations=150, beta=0.1, tau0=1, rho=0.6, seed=seed)
        for seed in (1, 1, 2)
    ]
    assert_conserved(runs[0])
    assert np.array_equal(runs[0].flow, runs[1].flow)
    assert not np.array_equal(runs[0].flow, runs[2].flow)


@pytest.mark.parametrize("stop_on", ["flow", "cost", "total-cost", "pheromone"])
def test_equation_24_stops_at_the_first_small_change(stop_on):
    network, demand = parallel_routes([10.0, 12.0, 1000.0]), one_pair(300)

    def run(**settings):
        return acsta.assign(network, demand, rho=0.02, tau0=0, **settings)

    result = run(stop_on=stop_on, epsilon=0.06)
    changes = result.history["change"]
    assert (result.stop_reason, result.converged) == ("epsilon", True)
    assert changes[-1] < 0.06
    assert not np.any(changes[:-1] < 0.06)
    if stop_on != "pheromone":
        name = stop_on.replace("-", "_")
        now, before = (
            np.atleast_1d(getattr(each, name))[:2] for each in (result, run(iterations=result.iterations - 1))
        )
        assert changes[-1] == pytest.approx(np.abs(now / before - 1).max())


def test_the_pheromone_test_sees_equation_12():
    result = acsta.assign(
        parallel_routes([4.0], b=0), one_pair(1), rho=0.5, stop_on="pheromone", epsilon=0.01
    )
    pheromone = 1 - 0.5 ** np.arange(1, result.iterations + 1)
    assert result.history["change"][1:] == pytest.approx(pheromone[1:] / pheromone[:-1] - 1)


def test_a_missed_gap_is_said():
    result = acsta.assign(grid(3), one_pair(200, 1, 9), iterations=5, gap=1e-9)
    assert (result.converged, result.stop_reason, len(result.history["relative_gap"])) == (
        False,
        "iterations",
        5,
    )
