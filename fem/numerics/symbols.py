"""The symbols that an integrand is written in. Their names hold a colon, so no user's name can clash."""

from collections.abc import Iterable

from ...formulas import Expr, symbol

MAX_DIMENSION = 3
JUMP = 4  # the slot of a field on a crack face less that on the face opposite
COORDINATES = ("x", "y", "z")


def field_symbol(field: str, component: int, slot: int = 0) -> Expr:
    """A nodal field at a point. Slot 0 is its value; slot j is its slope along reference axis j."""
    return symbol(f"{field}:{component}:{slot}")


def cell_symbol(name: str) -> Expr:
    """A number that a region supplies for each of its points."""
    return symbol(f"cell:{name}")


WEIGHT = cell_symbol("weight")


def field_parts(node: Expr) -> tuple[str, int, int] | None:
    """The field, component and slot of a field symbol."""
    parts = node.name.split(":") if node.op == "symbol" else []
    return (parts[0], int(parts[1]), int(parts[2])) if len(parts) == 3 else None


def field_symbols(field: str, components: int = MAX_DIMENSION, slots: Iterable[int] = range(JUMP + 1)) -> list[Expr]:
    return [field_symbol(field, component, slot) for component in range(components) for slot in slots]


def renamed(old: str, new: str) -> dict[Expr, Expr]:
    """Pairs each symbol of one field with that of another."""
    return dict(zip(field_symbols(old), field_symbols(new)))
