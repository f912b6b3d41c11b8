"""Other programs' stock assessments, as trials of the general stock."""

from operating_models.importing.importer import import_assessment

__all__ = ["import_assessment"]
