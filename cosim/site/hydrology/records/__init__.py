"""Flow records as agencies publish them and as people keep them."""


class Question(Exception):
    """The file does not settle something. The arguments are what, the option, and its values."""
