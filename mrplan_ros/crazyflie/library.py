"""The parts of cflib that the bridge uses, and the settings that it needs."""

import logging
import sys
import warnings
from functools import cache

# Importing cflib switches on every deprecation warning of the process.
with warnings.catch_warnings():
    import cflib.crtp
    from cflib.crazyflie import Crazyflie
    from cflib.crazyflie.log import LogConfig, LogTocElement
    from cflib.crazyflie.param import ParamTocElement
    from cflib.crtp.crtpstack import CRTPPacket
    from cflib.crtp.radiodriver import RadioDriver, RadioManager, set_retries_before_disconnect
    from cflib.drivers.crazyradio import get_serials

__all__ = [
    "CRTPPacket",
    "Crazyflie",
    "LogConfig",
    "LogTocElement",
    "ParamTocElement",
    "RadioDriver",
    "RadioManager",
    "get_serials",
    "start_cflib",
]

# How soon one of Python's threads must yield to another, for a radio to keep its packet rate.
SWITCH_SECONDS = 0.0005


@cache
def start_cflib() -> None:
    """Loads the drivers, which neither opens a device nor scans."""
    cflib.crtp.init_drivers()
    # The radio driver would drop a link after 100 missed acknowledgements, some 0.15 s. A link is
    # judged by the age of its telemetry instead.
    set_retries_before_disconnect(sys.maxsize)
    # Each packet passes several threads, of which each would wait up to 5 ms for a busy one.
    sys.setswitchinterval(min(sys.getswitchinterval(), SWITCH_SECONDS))
    # cflib prints a traceback for each failed attempt.
    logging.getLogger("cflib").setLevel(logging.CRITICAL)
