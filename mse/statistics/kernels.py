"""Kernels that load numba when first called, since a table of stored results calls none."""

from collections.abc import Callable
from functools import cache
from typing import Any


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    @cache
    def compiled() -> Any:
        from mse.compiler.cache import kernel

        return kernel(function)

    return lambda *arguments: compiled()(*arguments)
