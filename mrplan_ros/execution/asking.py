"""The supervisor's side of the conversation with the planner."""

from dataclasses import replace

from mrplan_ros.model.plans import Plan, PlanRequest

_ASK_AGAIN_AFTER = 1.0


class Asking:
    def __init__(self) -> None:
        self.causes: list[str] = []
        """Why a new plan is needed; empty while the last request still stands."""
        self.count = 0
        self.latest: PlanRequest | None = None
        self.answered = False
        self.since = 0.0
        self._sent = 0.0

    @property
    def replans(self) -> int:
        return max(self.count - 1, 0)

    def ask(self, now: float, request: PlanRequest) -> PlanRequest:
        """Numbers a request and gives it the causes as its reason. Earlier ones are void."""
        self.count += 1
        reason = "; ".join(dict.fromkeys(self.causes))
        self.latest = replace(request, id=str(self.count), reason=reason)
        self.causes, self.answered, self.since, self._sent = [], False, now, now
        return self.latest

    def repeat(self, now: float) -> PlanRequest | None:
        """The open request, when it is time to send it again: the planner may start late."""
        if now - self._sent < _ASK_AGAIN_AFTER:
            return None
        self._sent = now
        return self.latest

    def is_current(self, plan: Plan) -> bool:
        return self.latest is not None and plan.id == self.latest.id
