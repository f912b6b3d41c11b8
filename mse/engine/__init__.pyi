from .block import Block
from .simulator import Simulator

__all__ = ["Block", "Simulator"]
