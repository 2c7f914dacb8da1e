"""The failures that a user can mend. The command prints them without a traceback."""


class EntspecError(Exception):
    """Base of all errors whose message is meant for the user."""


class InputError(EntspecError, ValueError):
    """A parameter, config or fields file that makes no sense."""


class WrongTypeError(InputError, TypeError):
    """An argument of the wrong type."""


class StorageError(EntspecError):
    """A result or checkpoint that cannot be written, read or trusted."""


class ConvergenceError(EntspecError):
    """A solver ran out of attempts with no state to return."""


class ObservableError(EntspecError):
    """A user's function that failed, or returned what cannot be stored."""


class SolverError(EntspecError):
    """A solver that could not run, as for lack of memory. That is no result, and is not stored."""
