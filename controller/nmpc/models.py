"""The NMPC for each value of the tuning's `nmpc.inputs`."""

from controller.nmpc.commands import CommandsNmpc
from controller.nmpc.law import Nmpc
from controller.nmpc.rates import RatesNmpc

MODELS: dict[str, type[Nmpc]] = {"commands": CommandsNmpc, "rates": RatesNmpc}
