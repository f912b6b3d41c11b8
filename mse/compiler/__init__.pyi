from .cache import kernel
from .maths import normal_quantile

__all__ = ["kernel", "normal_quantile"]
