"""What every part of a set-up has in common: it is immutable, validated and plain JSON."""

from functools import cache
from typing import Any, Self

from pydantic import BaseModel, ConfigDict


class FrozenModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Section(FrozenModel):
    """A record whose fields all have defaults, so that it can be changed a few fields at a time."""

    def changed(self, /, **changes: Any) -> Self:
        """A validated copy. A dict given for a nested section is merged into that section."""
        for name, value in changes.items():
            current = getattr(self, name, None)
            if isinstance(current, Section) and isinstance(value, dict):
                changes[name] = current.changed(**value)
        checked = self.model_validate(_mutable_defaults(type(self)) | changes)
        return self.model_copy(update={name: getattr(checked, name) for name in changes})


@cache
def _mutable_defaults(kind: type[Section]) -> dict[str, Any]:
    """Pydantic would make a deep copy of each that is left out."""
    defaults = {name: field.default for name, field in kind.model_fields.items()}
    return {name: default for name, default in defaults.items() if isinstance(default, FrozenModel | dict)}
