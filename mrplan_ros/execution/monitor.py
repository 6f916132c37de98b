"""Follows the mission on the poses: what is achieved, who has trouble, and when it is over."""

from mrplan_ros.execution.detours import Detours
from mrplan_ros.execution.ledger import Ledger
from mrplan_ros.execution.messages import Event
from mrplan_ros.execution.plan_executor import PlanExecutor
from mrplan_ros.execution.replanner import Replanner
from mrplan_ros.execution.run_state import RunState
from mrplan_ros.execution.watch import TeamWatch
from mrplan_ros.geometry.polyline import say, xy
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.base import Workspace

# The least time between two requests to change the order of passage round a slow robot.
_REORDER_PERIOD = 3.0
# Just after an arrival, an overseer may need more poses to be sure of a robot's side of a border.
_SECONDS_TO_SHOW = 0.5


class MissionMonitor:
    """It knows plans, not mission kinds. Their overseers have the last word."""

    def __init__(
        self,
        workspace: Workspace,
        run: RunState,
        team: TeamWatch,
        ledger: Ledger,
        replanner: Replanner,
        detours: Detours,
    ) -> None:
        self._workspace, self._run, self._team = workspace, run, team
        self._ledger, self._replanner, self._detours = ledger, replanner, detours
        self._safety = workspace.scenario.safety
        self._reordered = 0.0
        self._under_way = 0.0
        """When the plan last had something left to do, or a reason to wait."""

    def record(self, events: list[Event]) -> None:
        """Takes the moves and jumps that poses have shown."""
        self._run.events += events
        for event in events if self._run.active else ():
            if event.kind == "jump":
                self._ledger.entered.carried(event.robot)
                self._setback(event.robot, event.text)
            elif event.kind == "move" and self._workspace.kind != "graph":
                self._enter(event.robot, event.data["to"])

    def check_positions(self) -> None:
        team, ledger, run = self._team, self._ledger, self._run
        for name in team.cells:
            if name not in ledger.withdrawn:
                pose = team.poses[name]
                ledger.entered.observe(name, pose.position, pose.altitude.height)
            if (cell := team.occupied(name)) is not None:
                self._enter(name, cell)
        for overseer in ledger.overseers:
            overseer.observe()
        for name in list(ledger.frozen):
            # It froze on a prediction, which may have been wrong, and it may be carried off.
            if self._astray(name, team.poses[name].rest):
                del ledger.frozen[name]
                self._setback(name, f"{name} stands outside its goal")
        for name in team.stale:
            pose, seconds = team.poses[name], self._safety.lost_after
            needed = name in ledger.members or self._astray(name, pose.position)
            if needed and run.now - pose.arrived > seconds:
                lost = f"no pose of {name} for {seconds:g} s, last seen at {say(pose.position)}"
                run.end("failed", "; ".join(filter(None, (lost, team.complaint(name)))))
                return

    def follow(self, executor: PlanExecutor) -> None:
        """One step of a plan that is running."""
        run, replanner = self._run, self._replanner
        for fact in executor.plan.watch:
            if self._ledger.facts.get(fact) != replanner.basis.facts.get(fact):
                replanner.replan_all(f"{fact} changed")
        self._find_late_entries(executor)
        self._find_strays(executor)
        if excused := run.paused or any(map(self._team.halted, self._ledger.members)):
            executor.excuse(run.elapsed)
        if excused or not executor.finished:
            self._under_way = run.now
        if replanner.causes or run.phase != "running":
            return
        if not run.paused:
            self._serve(executor)
            executor.go_round(run.now)
        self._detours.follow(executor)
        if executor.finished:
            self._finish(executor)
        elif run.active:
            self._find_delays(executor)

    def end_if_nobody_is_left(self) -> None:
        if not self._ledger.frozen:
            self._run.end("failed", "no robot is left for the mission")
        elif self._seen_to_arrive():
            self._run.end("completed", "every robot that is left has arrived")

    def _enter(self, robot: str, cell: int) -> None:
        if robot in self._ledger.withdrawn:
            return
        self._ledger.visited.add(cell)
        executor = self._replanner.executor
        own = executor.robots.get(robot) if executor else None
        pose = self._team.poses[robot]
        if own is not None and own.trespasses(cell, pose.position, pose.altitude.height):
            regions = [
                name for name, cells in self._workspace.region_cells.items() if cell in cells
            ]
            place = " and ".join(regions) or f"cell {self._workspace.label(cell)}"
            text = f"{robot} entered {place}, which the plan forbids"
            self._run.emit("violation", text, robot, cell=cell)
            self._setback(robot, text, alone=False)

    def _astray(self, robot: str, position: complex) -> bool:
        """Whether a robot is frozen and, if it stood there, would have missed its goal."""
        if robot not in self._ledger.frozen or robot in self._ledger.withdrawn:
            return False
        return self._workspace.distance(self._ledger.frozen[robot], xy(position)) > GOAL_TOLERANCE

    def _seen_to_arrive(self) -> bool:
        poses = self._team.poses
        return not any(self._astray(name, poses[name].position) for name in self._ledger.frozen)

    def _find_late_entries(self, executor: PlanExecutor) -> None:
        """A drone may have drifted behind a fence while the plan that has it was being made."""
        fenced = (route for route in executor.plan.routes.values() if route.fences)
        kept_out = {region for route in fenced for region in route.keep_out}
        late = (kept_out & self._ledger.entered.names).difference(self._replanner.basis.entered)
        if late and not self._replanner.causes:
            self._replanner.replan_all(f"{min(late)} was entered")

    def _find_strays(self, executor: PlanExecutor) -> None:
        team = self._team
        for name, own in executor.robots.items():
            if own.frozen or name in executor.halted or self._replanner.causes:
                continue
            if team.trusted(name):
                own.observe(pose := team.poses[name])
                if own.left_sequence(team.cells[name].cell, team.hysteresis) and (
                    own.route.laws
                    or not pose.corrections.explain(self._run.now, own.follower.off_path)
                ):
                    text = f"{name} left its sequence at {say(pose.position)}"
                    self._setback(name, text, own.failing_move)

    def _serve(self, executor: PlanExecutor) -> None:
        run, team = self._run, self._team
        for stop, robots in executor.serve(run.now, self._ledger.facts):
            for name in robots:
                own, position = executor.robots[name], team.poses[name].position
                # A robot that stops within the hysteresis of a border is across it all the same.
                self.record(team.moves(run.now, name, position, exact=True))
                if own.finished and executor.plan.final:
                    run.emit("arrived", f"{name} has arrived at {say(position)}", name)
                if own.frozen:
                    self._ledger.frozen[name] = own.route.cells[-1]
            if stop.label:
                self._ledger.note_done(stop.label)
                text = f"{' and '.join(robots)} served {stop.label}"
                run.emit("served", text, robots[0], label=stop.label, robots=robots)

    def _finish(self, executor: PlanExecutor) -> None:
        plan = executor.plan
        if plan.standby or self._replanner.causes:
            return
        if plan.final:
            self._complete(executor)
        elif not executor.only_waits:
            self._replanner.replan_all("the plan's horizon was reached")
        else:
            what = plan.reason or f"no change of {' or '.join(plan.watch)}"
            self._run.keep_waiting(what, self._safety.wait_timeout)

    def _complete(self, executor: PlanExecutor) -> None:
        """Only once the poses, and every overseer, bear out that the last plan has done it."""
        run, ledger, poses = self._run, self._ledger, self._team.poses
        unseen = [name for name in ledger.members if not self._team.trusted(name)]
        unseen += [name for name in ledger.frozen if self._astray(name, poses[name].position)]
        if unseen:
            if run.now - max(self._under_way, run.idle_since) > self._safety.lost_after:
                run.end("failed", f"{unseen[0]} cannot be seen at its goal: its poses are in doubt")
        elif displaced := [name for name in ledger.members if executor.is_off_its_end(name)]:
            self._setback(displaced[0], f"{displaced[0]} stands off its goal")
        elif objections := [text for each in ledger.overseers if (text := each.objection())]:
            if run.now - max(self._under_way, run.idle_since) > _SECONDS_TO_SHOW:
                self._setback(ledger.members[0], objections[0], alone=False)
        else:
            run.end("completed", executor.plan.reason or "the mission is complete")

    def _find_delays(self, executor: PlanExecutor) -> None:
        run, patience = self._run, self._safety.stall_after
        for name, since in executor.serving.items():
            stop = executor.robots[name].stop
            if run.now - since > self._safety.wait_timeout + stop.dwell:
                run.end("failed", f"nobody reported the work of {name} on {stop.label} as done")
                return
        for name in executor.stalled(run.now, run.elapsed, patience):
            self._stalled(executor, name, alone=True)
        if executor.jammed(run.now, 2 * patience):
            for name in [name for name, own in executor.robots.items() if not own.finished]:
                self._stalled(executor, name, alone=False)
        if self._safety.reorder and run.now - self._reordered > _REORDER_PERIOD:
            self._reorder(executor)

    def _reorder(self, executor: PlanExecutor) -> None:
        """Asks whether robots that are to wait for a slow one could do better."""
        if self._replanner.asking or not executor.plan.divisible or not (slow := executor.slow):
            return
        leaders = {wait.leader for name in executor.robots for wait in executor.net.empty(name)}
        if names := sorted(leaders & slow.keys()):
            self._reordered = self._run.now
            self._replanner.reconsider(f"{' and '.join(names)} is slow")

    def _stalled(self, executor: PlanExecutor, robot: str, *, alone: bool) -> None:
        poses, own, spacing = self._team.poses, executor.robots[robot], executor.plan.spacing
        position = poses[robot].position
        text = f"{robot} makes no progress at {say(position)}"
        near = executor.waits_for[robot] or [
            name
            for name in poses
            if name != robot and abs(poses[name].position - position) < 1.2 * spacing
        ]
        if near:
            text += f", held up by {' and '.join(near)}"
        elif (ahead := own.ahead(position, spacing)) is not None:
            self._detours.suspect(ahead, executor.margins[robot].radius)
        poses[robot].motion.forget()
        if own.route.heights:
            poses[robot].altitude.motion.forget()
        self._run.emit("stall", text, robot)
        self._setback(robot, text, own.failing_move, alone=alone)

    def _setback(
        self, robot: str, text: str, move: tuple[int, int] | None = None, *, alone: bool = True
    ) -> None:
        """Asks for a new route, unless that has been tried too often."""
        run, ledger, member = self._run, self._ledger, robot in self._ledger.members
        if member and ledger.note_failure(run.now, robot, self._team.poses[robot].position, move):
            if run.active:
                run.end("failed", f"{text}, again and again")
        elif member and alone:
            self._replanner.replan_alone(robot, text)
        else:
            self._replanner.replan_all(text)
