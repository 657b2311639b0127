"""mock-ti for Python tests. With pytest, ask for the fixture `ti`; otherwise use `Server`."""

from typing import get_args

from . import model
from ._admin import MockTiError
from ._server import Server
from ._ti import ClientMistake, Ti

EXAMPLES: tuple[model.Example, ...] = get_args(model.Example)
"""The names of the prescriptions that `Ti.prescribe(example=…)` makes."""

__all__ = ["EXAMPLES", "ClientMistake", "MockTiError", "Server", "Ti", "model"]
