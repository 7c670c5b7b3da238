"""What is raised for bad input. Any other exception from rfbench's own code is a fault of rfbench."""


class InputError(Exception):
    """The message is complete: it names the argument or the file, and the cause."""


class InputValueError(InputError, ValueError):
    pass


class InputTypeError(InputError, TypeError):
    pass


def fault_message(error: BaseException) -> str:
    return f"internal error, which is no fault of your input: {type(error).__name__}: {error}"
