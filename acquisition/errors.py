"""The errors that this package raises for a user's mistake."""


class AcquisitionError(Exception):
    """A file or stream cannot be used. The message gives the cause and the remedy.

    Parameters
    ----------
    message : str
        The cause and the remedy, in words for the user.

    Examples
    --------
    >>> from acquisition import AcquisitionError, read_recording
    >>> try:
    ...     read_recording("missing.xdf")
    ... except AcquisitionError as error:
    ...     print(error)
    Cannot read missing.xdf. There is no such file. Give the path of a recording.
    """


class RateUnknownError(AcquisitionError):
    """A file states no sampling rate. It can be read once the user has given one."""


class HoldsEpochsError(AcquisitionError):
    """MNE finds epochs in a file, and no continuous recording."""


class PlainMatlabError(AcquisitionError):
    """A MATLAB file is neither EEGLAB's nor FieldTrip's continuous recording."""
