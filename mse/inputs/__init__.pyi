from .calls import parse_settings
from .cells import plain_name
from .columns import Column
from .files import read_text
from .resolving import resolve_trial
from .tables import YEAR, read_table
from .trial_file.years import STARTING_NUMBERS
from .what_was_read import recording

__all__ = [
    "STARTING_NUMBERS",
    "YEAR",
    "Column",
    "parse_settings",
    "plain_name",
    "read_table",
    "read_text",
    "recording",
    "resolve_trial",
]
