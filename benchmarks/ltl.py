"""LTL missions: the search on the region net against the literal product, and a large mission."""

import time

from benchmarks.harness import Figure
from benchmarks.ltl_cases import hospital, large
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import Plan

PRODUCT_SECONDS = 600


def _planned(scenario: dict, time_limit: float | None = None) -> tuple[float, Plan]:
    """CPU seconds from the cells to validated paths."""
    workspace = workspace_of(scenario)
    began = time.process_time()
    planner = Planner(workspace)
    plan = planner.plan(planner.first_request(time_limit))
    return time.process_time() - began, plan


def measure(quick: bool) -> list[Figure]:
    Planner(workspace_of(hospital(2))).warm_up()
    _planned(hospital(2))
    figures, finishes = [], not quick
    for robots in (2, 3) if quick else range(2, 9):
        seconds, plan = _planned(hospital(robots))
        baseline, note = None, f"{plan.status}, cost {plan.cost:.1f}"
        if finishes:
            scenario = hospital(robots)
            scenario["mission"]["method"] = "paper"
            took, literal = _planned(scenario, PRODUCT_SECONDS)
            finishes = literal.status == "ok"
            baseline = took if finishes else None
            note += f"; the product: {literal.reason or f'{literal.cost:.1f}'}, in {took:.0f} s"
        name = f"Hospital, {robots} robots"
        figures.append(Figure(name, seconds, "s", baseline, "product", "0.2 s; 100 times", note))
    results = [_planned(large(seed)) for seed in range(1 if quick else 5)]
    solved = sum(plan.status == "ok" for _, plan in results)
    name, note = "50 robots, 30 regions, 20 conjuncts", f"{solved} of {len(results)} planned"
    figures.append(
        Figure(f"{name}, the slowest", max(s for s, _ in results), "s", target="10 s", note=note)
    )
    return figures
