from .charts import BLUE, COLOURS, GREY, ORANGE, save_chart
from .printing import Answer, Format, markdown, print_table

__all__ = [
    "BLUE",
    "COLOURS",
    "GREY",
    "ORANGE",
    "Answer",
    "Format",
    "markdown",
    "print_table",
    "save_chart",
]
