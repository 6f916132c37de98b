"""What is believed of one drone's height."""

from mrplan_ros.execution.prediction import Predictor
from mrplan_ros.model.margins import Margins


class Altitude:
    """It stays 0 for a robot that does not fly within `workspace.heights`."""

    def __init__(self, margins: Margins, start: float) -> None:
        self.height = start
        self.motion = Predictor(margins.lag, margins.delay)

    @property
    def rest(self) -> float:
        """The height at which it would come to rest."""
        return self.height + self.motion.lead.real

    def off_course(self, height: float) -> float:
        """How far a height is from those between its last and its rest."""
        low, high = sorted((self.height, self.rest))
        return max(low - height, height - high, 0.0)
