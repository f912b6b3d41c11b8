from .evaluation import evaluate
from .workers.choice import open_pool
from .workers.pool import Pool

__all__ = ["Pool", "evaluate", "open_pool"]
