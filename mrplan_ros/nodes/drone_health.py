"""A drone's battery, link and flight state as standard messages."""

import math

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header

from mrplan_ros.crazyflie.pilot import Pilot
from mrplan_ros.crazyflie.squadron import Condition


def battery_message(header: Header, volts: float) -> BatteryState:
    """A drone tells its voltage alone; the rest is NaN, as the message's definition asks."""
    unknown = ("temperature", "current", "charge", "capacity", "design_capacity", "percentage")
    return BatteryState(
        header=header,
        voltage=volts,
        present=True,
        power_supply_technology=BatteryState.POWER_SUPPLY_TECHNOLOGY_LIPO,
        **dict.fromkeys(unknown, math.nan),
    )


def key_values(values: dict[str, object]) -> list[KeyValue]:
    """For /diagnostics. Values that are None are left out."""
    return [
        KeyValue(key=key, value=f"{value:.2f}" if isinstance(value, float) else str(value))
        for key, value in values.items()
        if value is not None
    ]


def drone_diagnostics(pilot: Pilot, condition: Condition) -> DiagnosticStatus:
    """One drone's entry on /diagnostics."""
    contact, tracker = pilot.contact, pilot.tracker
    telemetry, link = contact.telemetry, contact.link
    level = DiagnosticStatus.WARN if condition.detail or pilot.warning else DiagnosticStatus.OK
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if condition.fault else level,
        name=f"mrplan_bridge: {pilot.robot}",
        hardware_id=contact.uri,
        message=condition.fault or condition.detail or pilot.warning or condition.phase,
        values=key_values(
            {
                "phase": condition.phase,
                "battery (V)": telemetry and telemetry.volts,
                "telemetry age (s)": contact.age,
                "telemetry backlog (s)": contact.backlog,
                "signal (dBm)": telemetry and telemetry.signal_dbm,
                "protocol": link and link.protocol,
                "dropped setpoints": link and link.dropped_setpoints,
                "pose age (s)": tracker.age,
                "rejected poses": tracker.rejected,
            }
        ),
    )
