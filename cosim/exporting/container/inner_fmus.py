"""The imported FMUs of a plant, and what they allow an export that holds them to do."""

from cosim.fmi.import_settings import ImportSettings
from cosim.system.implementations import ImportedFmu
from cosim.system.plant import Plant


def inner_fmus(plant: Plant) -> dict[str, ImportSettings]:
    kinds = {name: each.implementation for name, each in plant.components.items()}
    return {name: kind.settings for name, kind in kinds.items() if isinstance(kind, ImportedFmu)}


def can_save(plant: Plant) -> bool:
    return all(each.capabilities.can_roll_back for each in plant.components.values())


def can_serialise(plant: Plant, *, has_text_variables: bool) -> bool:
    """A text is held as its number in a table, which means nothing to another instance."""
    flags = (each.interface.can("canSerializeFMUstate") for each in inner_fmus(plant).values())
    has_texts = has_text_variables or any(each.source.is_text for each in plant.connections)
    return can_save(plant) and all(flags) and not has_texts
