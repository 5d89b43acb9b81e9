"""The errors and warnings that a user can cause."""


class RasterError(Exception):
    """Bad input. The message is one line that names the cause."""


class BackendUnavailableError(RasterError):
    """A backend cannot run on this machine, or cannot do what the scene asks."""


class MissingOutputError(BackendUnavailableError):
    """A backend drew the scene, but does not give one of the outputs that were asked for."""


class RasterWarning(UserWarning):
    """Something was missing or odd, and the work went on without it."""
