"""The one exception that bad input raises."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    Attributes
    ----------
    topic : str or None
        Which input is at fault, so that a form can show the message beside it: "data", "model", "start",
        "constraints", "weights" or "method".
    position : int or None
        For a mistake in typed text, its offset from 0.
    suggestion : str or None
        The whole text, corrected.
    """

    def __init__(
        self,
        message: str,
        *,
        topic: str | None = None,
        position: int | None = None,
        suggestion: str | None = None,
    ) -> None:
        super().__init__(message)
        self.topic = topic
        self.position = position
        self.suggestion = suggestion
