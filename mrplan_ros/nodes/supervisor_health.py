"""The supervisor's entries on /diagnostics."""

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from mrplan_ros.execution.messages import Status


def diagnose(status: Status, slowest_step: float) -> list[DiagnosticStatus]:
    """One entry for the mission and one for each robot."""
    level = {"failed": DiagnosticStatus.ERROR, "aborted": DiagnosticStatus.WARN}
    mission = _entry(
        "supervisor",
        level.get(status.state, DiagnosticStatus.OK),
        ": ".join(filter(None, (status.state, status.reason))),
        duration_s=f"{status.duration:.1f}",
        plan=status.plan_id,
        replans=status.replans,
        slowest_pose_to_command_ms=f"{slowest_step * 1000:.1f}",
    )
    robots = [
        _entry(
            name,
            DiagnosticStatus.WARN
            if robot.activity == "stale" or robot.position is None
            else DiagnosticStatus.OK,
            robot.complaint or ("no pose yet" if robot.position is None else robot.activity),
            cell=robot.cell,
            waits_for=", ".join(robot.waits_for),
        )
        for name, robot in status.robots.items()
    ]
    return [mission, *robots]


def _entry(name: str, level: bytes, message: str, **values: object) -> DiagnosticStatus:
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
    return DiagnosticStatus(
        level=level, name=f"mrplan: {name}", message=message, hardware_id=name, values=pairs
    )
