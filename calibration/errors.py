"""The error a user can mend."""


class CalibrationError(ValueError):
    """Recordings or options that cannot be trained or scored; the message names the remedy.

    Parameters
    ----------
    message : str
        The cause and the remedy, in words for the user.

    Examples
    --------
    >>> try:
    ...     train([])
    ... except CalibrationError as error:
    ...     print(error)
    """
