"""The errors a user can mend."""


class DecoderError(ValueError):
    """Bad input to a decoder or a bad model file; the message names cause and remedy.

    Parameters
    ----------
    message : str
        For the user. Where their own code failed, ``__cause__`` is its exception.

    Examples
    --------
    >>> try:
    ...     decoders.load("absent.mibci")
    ... except DecoderError as error:
    ...     print(error)
    There is no model file absent.mibci. Make one with calibrate or train.
    """


class UntrustedModel(DecoderError):
    """The model holds someone's code, and was not opened with trust. None of it has run.

    Parameters
    ----------
    message : str
        For the user.

    Examples
    --------
    >>> try:
    ...     model = decoders.load("theirs.mibci")
    ... except UntrustedModel:
    ...     if input("Run the code in it? ") == "yes":
    ...         model = decoders.load("theirs.mibci", trust=True)
    """
