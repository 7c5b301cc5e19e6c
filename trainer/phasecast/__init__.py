"""The public Python interface of phasecast. It needs the `train` extra.

Everything in `phasecast_edge` and `phasecast_trainer` is internal, and so is anything that docs/python.md leaves out.
"""

from phasecast.api import Bundle, forecast, load_bundle, read_history, starter, train
from phasecast_edge.errors import InputError
from phasecast_trainer.history.history import History

__all__ = ["Bundle", "History", "InputError", "forecast", "load_bundle", "read_history", "starter", "train"]
