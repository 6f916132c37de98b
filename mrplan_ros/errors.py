"""The errors that a user can mend. Anything else is a bug and keeps its traceback."""


class MrplanError(Exception):
    """Bad input or a missing part. The command line prints the message and exits with 2."""


class ScenarioError(MrplanError):
    """A scenario, or a file it points at, is wrong."""

    def __init__(self, problem: str, *, file: object = None, field: str | None = None) -> None:
        self.problem = problem
        self.file = file
        self.field = field
        super().__init__(": ".join(str(part) for part in (file, field, problem) if part))
