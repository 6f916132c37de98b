"""What a command hands back to `main`, which prints it."""

from dataclasses import dataclass
from typing import Any

SUCCESS = 0
BAD_INPUT = 2
NO_PLAN = 3
NOT_COMPLETED = 4


@dataclass(frozen=True)
class Result:
    data: dict[str, Any]
    """Printed with --json."""
    text: str
    """Printed without it."""
    exit_code: int = SUCCESS
