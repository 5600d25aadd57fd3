"""What processes, rules, schedulers and network families have in common."""

from rtbcm._util.checks import brief


class Part:
    """A small value that describes one aspect of a model and holds no state of a run."""

    def __repr__(self) -> str:
        shown = (f"{name}={brief(value)}" for name, value in vars(self).items() if name[0] != "_")
        return f"{type(self).__name__}({', '.join(shown)})"

    def _store(self, **checked: object) -> None:
        """Replace fields of a frozen dataclass by their checked forms."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def defined_in(cls: type, name: str) -> int:
    """How far up the class's ancestry the member is defined: 0 for the class itself."""
    return next(depth for depth, owner in enumerate(cls.__mro__) if name in vars(owner))
