"""What a trial's models declare about their series."""

from mse.components.declarations import Input, Output, Port
from mse.components.model import Model
from mse.trial import Trial


def written_series(trial: Trial) -> dict[str, Port]:
    """The series that models write or take as advice, by name."""
    return {
        model.series_of(attribute): port
        for model in trial.models
        for attribute, port in model.ports().items()
        if not isinstance(port, Input)
    }


def catchability_of(name: str, models: tuple[Model, ...]) -> str | None:
    """The path of the parameter that an observed series is proportional to, known by its name."""
    for model in models:
        for attribute, port in model.ports().items():
            if isinstance(port, Output) and model.series_of(attribute) == name:
                names = (f"{attribute}_bias", f"{attribute}_catchability", "catchability")
                found = [each for each in names if each in model.parameters()]
                return f"{model.name}.{found[0]}" if found else None
    return None
