"""The best plan so far, and what is proven about it."""

from collections.abc import Callable

from palletwise.api.shuttle.v1 import shuttle_pb2 as pb
from palletwise.shuttle import replanning
from palletwise.shuttle.answer import answer, set_bounds
from palletwise.shuttle.loads import changes
from palletwise.shuttle.precedence import by_precedence
from palletwise.shuttle.problem import NOWHERE, Cost, Problem, Step


class BestPlan:
    """`report` gets each improvement. Costs leave out the kept moves, which all plans share."""

    def __init__(self, shift: pb.Shift, report: Callable[[pb.PlanResponse], None]) -> None:
        self._shift, self._report = shift, report
        rest, kept_picks, not_before = replanning.after_kept(shift)
        self.problem = Problem(rest, not_before)
        self._allotted = list(
            map(sum, zip(self.problem.allotted_by_row(), kept_picks, strict=True))
        )
        self.ideal = self.problem.shortage(self.problem.allotted)
        self.plan = pb.PlanResponse()
        self.cost: Cost | None = None
        self._visits = 0
        self._unrotated: Cost | None = None  # the best cost, if rotation did not count
        self._least = self.ideal  # no plan compares lower
        self._short_bound = sum(self.ideal.short)  # of all priorities together
        self._extra_bounds = {2**31: 0}  # among the plans with at most so many pallets short

    @property
    def proven(self) -> bool:
        return self.plan.status == pb.PLAN_STATUS_OPTIMAL

    @property
    def is_blocked(self) -> bool:
        """Whether the plan leaves more short, or other orders, than the stock alone would."""
        return self.cost is not None and self.cost[:2] != self.ideal[:2]

    def offer(self, steps: list[Step] | None, ties: bool = True) -> bool:
        """With `ties`, a plan may also win by its visits."""
        if steps is None:
            return False
        steps = by_precedence(self.problem, steps)
        cost = self.problem.cost(steps)
        visits = changes(step.source for step in steps if step.source != NOWHERE)
        self._unrotated = min(cost._replace(faults=0), self._unrotated or cost)
        better = self.cost is None or (cost, visits) < (self.cost, self._visits * ties)
        if better:
            self.cost, self._visits = cost, visits
            moves = [*self._shift.kept, *self.problem.moves(steps)]
            self.plan = answer(self._shift, moves, self._allotted)
        self._tell(better)
        return better

    def no_plan_beats(self, cost: Cost) -> None:
        self._least = max(self._least, cost)
        self._tell()

    def at_least_short(self, pallets: int) -> None:
        self._short_bound = max(self._short_bound, pallets)
        lower = self._least.short[1:]
        self.no_plan_beats(self._least if lower else Cost((pallets,)))

    def at_least_extra(self, short: int, moves: int) -> None:
        self._extra_bounds[short] = max(moves, self._extra_bounds.get(short, 0))
        self._tell()

    def _tell(self, changed: bool = False) -> None:
        if self.cost is None or self._unrotated is None:
            return
        cost, least, plan = self.cost, self._least, self.plan
        before = _figures(plan)
        short = sum(cost.short)
        least_short = self._short_bound
        if least.short[:-1] == cost.short[:-1]:
            least_short = max(least_short, sum(least.short))
        settled = least[:3] == cost[:3]
        extra = max(moves for allowed, moves in self._extra_bounds.items() if allowed >= short)
        extra = max(extra, least.extra * settled)
        set_bounds(plan, short - least_short, cost.extra - extra, settled and extra == cost.extra)
        if self._shift.HasField("rotation_days"):
            saved = max(0, cost.extra - self._unrotated.extra)
            plan.extra_moves_without_rotation = plan.extra_moves - saved
        if changed or _figures(plan) != before:
            self._report(plan)


def _figures(plan: pb.PlanResponse) -> tuple[int, ...]:
    bounds = plan.shortage_bound, plan.extra_moves_bound
    return plan.status, *bounds, plan.extra_moves_without_rotation
