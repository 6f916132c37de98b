"""Which mission kinds take part in supervision. It imports none of their planners."""

from mrplan_ros.execution.ledger import Ledger
from mrplan_ros.execution.overseer import Overseer
from mrplan_ros.execution.replanner import Replanner
from mrplan_ros.execution.run_state import RunState
from mrplan_ros.execution.supervisor import Supervisor
from mrplan_ros.execution.watch import TeamWatch
from mrplan_ros.missions.ltl.overseer import FormulaOverseer
from mrplan_ros.missions.tasks.dispatcher import Dispatcher
from mrplan_ros.workspace.base import Workspace


def supervisor_for(workspace: Workspace, *, commanding: bool = True) -> Supervisor:
    """One that can run a mission of any kind. Raises ScenarioError for a bad formula."""
    return Supervisor(workspace, _overseers, commanding=commanding)


def _overseers(
    workspace: Workspace, run: RunState, team: TeamWatch, ledger: Ledger, replanner: Replanner
) -> list[Overseer]:
    """One that can refuse a mission comes first, so that the others have not yet changed."""
    return [
        FormulaOverseer(workspace, run, team, ledger, replanner),
        Dispatcher(workspace, run, ledger, replanner),
    ]
