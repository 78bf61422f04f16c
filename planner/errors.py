"""The errors that users are meant to read. Any other exception is a bug."""


class PlannerError(Exception):
    """The message is complete: it is shown as it is, with no traceback."""


class InputError(PlannerError):
    """A file, a plan folder or an option cannot be used. The message names file, row and cause."""


class VerificationError(PlannerError):
    """A plan breaks a rule of its snapshot."""


class SourceError(PlannerError):
    """An order system cannot be reached, or a push could not finish. Trying again later may work."""


class PlannerWarning(UserWarning):
    """For a Python program, which may never print the plan's notes. The same sentence is among them."""
