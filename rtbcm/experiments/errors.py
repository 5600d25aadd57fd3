"""Errors that the command line tells apart."""


class UserCodeError(Exception):
    """A user's own code raised before any run. The cause has its traceback."""


class DifferentExperiment(FileExistsError):
    """A folder holds results that this experiment would not give."""
