from .component import Component
from .parameters import SET_BY_USER, Parameter

__all__ = ["SET_BY_USER", "Component", "Parameter"]
