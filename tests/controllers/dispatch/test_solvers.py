"""The solvers against each other, and their derivatives against finite differences."""

import numpy as np
import pytest

import twin
from controllers.dispatch.compile.problem import Solution
from controllers.dispatch.solvers import classic, gbd, interior_point
from controllers.dispatch.solvers.cuts import Subproblem
from controllers.dispatch.solvers.linearisation import plan_at
from controllers.predictive import Gbd, GbdClassic
from twin.day_ahead import day_ahead


@pytest.mark.parametrize("scaling", [{}, {"series.outdoor.scale": 1.2}])
def test_gbd_comes_within_a_twentieth_of_a_percent_of_ipopt(small, scaling):
    problem, flows_kg_s = day_ahead(twin.load(small, scaling)).pose(Gbd.formulation)
    start = plan_at(problem, flows_kg_s).point
    found, best = gbd.solve(problem, flows_kg_s), interior_point.solve(problem, start)
    assert (found.status, best.status) == ("converged", "converged")
    assert problem.objective(found.point) == pytest.approx(problem.objective(best.point), rel=5e-4)
    assert problem.objective(start) > 1.003 * problem.objective(best.point)
    assert problem.residual(found.point) < 1e-6


def test_the_residual_finds_a_plan_that_breaks_the_equations(short_day):
    problem, flows_kg_s = short_day.pose(Gbd.formulation)
    point = plan_at(problem, flows_kg_s).point
    problem.flows(point)[:, 3] *= 1.01
    assert problem.residual(point) > 0.1


def test_ipopt_gets_exact_first_and_second_derivatives(short_day):
    problem, flows_kg_s = short_day.pose(Gbd.formulation)
    callbacks = interior_point._Callbacks(problem, plan_at(problem, flows_kg_s).point)
    rng = np.random.default_rng(0)
    at, direction = callbacks._start, rng.standard_normal(len(callbacks._start))
    multipliers = rng.standard_normal(len(callbacks.constraints(at)))

    def jacobian(unknowns):
        matrix = np.zeros((len(multipliers), len(at)))
        matrix[callbacks.jacobianstructure()] = callbacks.jacobian(unknowns)
        return matrix

    def slope(function):
        return (function(at + 1e-4 * direction) - function(at - 1e-4 * direction)) / 2e-4

    hessian = np.zeros((len(at), len(at)))
    hessian[callbacks.hessianstructure()] = callbacks.hessian(at, multipliers, 1.0)
    hessian += np.tril(hessian, -1).T
    bend = slope(lambda unknowns: callbacks.gradient(unknowns) + multipliers @ jacobian(unknowns))
    assert callbacks.gradient(at) @ direction == pytest.approx(slope(callbacks.objective))
    np.testing.assert_allclose(jacobian(at) @ direction, slope(callbacks.constraints), atol=1e-6)
    np.testing.assert_allclose(hessian @ direction, bend, atol=1e-6)


def test_a_worse_polish_is_thrown_away(short_day, monkeypatch):
    problem, flows_kg_s = short_day.pose(Gbd.formulation)
    found, worse = gbd.solve(problem, flows_kg_s), plan_at(problem, flows_kg_s).point
    cheap_but_wrong = found.point.copy()
    problem.program.read("zone_mw", cheap_but_wrong)[:] = 0
    for point in (worse, cheap_but_wrong):
        solution = Solution(point, "converged", 1)
        monkeypatch.setattr(interior_point, "solve", lambda *_, solution=solution: solution)
        assert interior_point.polish(problem, found)[0] is found


@pytest.mark.parametrize(("opening", "is_feasible"), [(1.3, True), (0.5, False)])
def test_classic_cuts_have_the_slope_of_their_subproblem(short_day, opening, is_feasible):
    problem, flows_kg_s = short_day.pose(GbdClassic.formulation)
    wobble = np.random.default_rng(1).uniform(0.98, 1.02, (2, *flows_kg_s.shape))
    here, there = (problem.allowed(opening * flows_kg_s * part, flows_kg_s) for part in wobble)
    subproblem, step = Subproblem(problem, here), 1e-3 * (there - here)
    trial, nudged = subproblem.cut(here), subproblem.cut(here + step)
    assert trial.is_optimality == is_feasible
    assert trial.gradient @ step.ravel() == pytest.approx(nudged.value - trial.value, rel=1e-2)


def test_classic_as_printed_converges_where_the_flows_are_few(small):
    """With one hour there are three free flows, and its cuts can close in on them."""
    day = day_ahead(twin.load(small, {"hours": 1, "control.benders": "as-printed"}))
    problem, flows_kg_s = day.pose_from_steady(GbdClassic.formulation)
    found = classic.solve(problem, flows_kg_s)
    best = problem.objective(gbd.solve(problem, flows_kg_s).point)
    assert found.status in ("converged", "bounds-crossed")
    assert problem.objective(found.point) == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize("opening", [1.0, 0.5])
def test_classic_reaches_the_optimum_of_ipopt_even_from_an_infeasible_start(short_day, opening):
    problem, flows_kg_s = short_day.pose(GbdClassic.formulation)
    best = interior_point.solve(problem, plan_at(problem, flows_kg_s).point)
    start_kg_s = problem.allowed(opening * flows_kg_s, flows_kg_s)
    assert Subproblem(problem, start_kg_s).cut(start_kg_s).is_optimality == (opening == 1)
    seen = []
    found = classic.solve(problem, start_kg_s, watch=seen.append)
    assert problem.objective(found.point) == pytest.approx(problem.objective(best.point), rel=5e-4)
    assert max(map(problem.residual, seen[::5])) < 1e-6


def test_classic_comes_near_gbd_from_the_warm_starts_of_a_run(small):
    gaps = []

    class Watched(GbdClassic):
        @classmethod
        def solve(cls, problem, flows_kg_s, earlier):
            found, best = (
                super().solve(problem, flows_kg_s, earlier),
                gbd.solve(problem, flows_kg_s),
            )
            points = plan_at(problem, flows_kg_s).point, found.point
            gaps.append([problem.objective(p) / problem.objective(best.point) - 1 for p in points])
            return found

    result = twin.run(small, Watched, hours=3, overrides={"control.horizon_hours": 6})
    assert result.kpis["fallbacks"] == 0
    assert result.solves["iterations"].iloc[1:].max() <= 40
    assert all(at_end < min(0.01, at_start) for at_start, at_end in gaps)


def test_a_binding_line_joins_the_model_and_holds(small):
    free = twin.dispatch(small, overrides={"hours": 6})
    limit_mw = 0.8 * free.series("line", "flow_mw")["L56"].abs().max()
    held = twin.dispatch(small, overrides={"hours": 6, "grid.lines.L56.p_max_mw": limit_mw})
    assert held.series("line", "flow_mw")["L56"].abs().max() == pytest.approx(limit_mw)
    assert held.summary["cost"] > free.summary["cost"]
