"""What the page takes from Mesa's visualization."""

import warnings
from collections.abc import Iterator
from typing import Any

import solara
from solara.components.applayout import sidebar_portal

with warnings.catch_warnings():
    # Solara finds fault with a component of Mesa 3.3, which is nothing that a user can mend.
    warnings.filterwarnings("ignore", ".*ComponentsView: `use_", UserWarning)
    from mesa.visualization import SolaraViz
    from mesa.visualization.solara_viz import ModelController, ModelCreator
    from mesa.visualization.utils import force_update, update_counter

__all__ = ["Buttons", "InlineViz", "force_update", "update_counter"]

RESET, PAUSE = "Reset", "❚❚"


class Buttons:
    """Mesa keeps its player's state to itself, so a page can only press its buttons."""

    def __init__(self) -> None:
        self.holder: Any = None

    @property
    def playing(self) -> bool:
        return self._find(PAUSE) is not None

    def reset(self) -> None:
        self._find(RESET).click()

    def pause(self) -> None:
        if button := self._find(PAUSE):
            button.click()

    def _find(self, label: str) -> Any:
        waiting = [self.holder]
        while waiting:
            children = list(getattr(widget := waiting.pop(), "children", ()))
            if children == [label]:
                return widget
            waiting += children
        return None


@solara.component
def InlineViz(model: Any, buttons: Buttons, **options: Any) -> None:
    """`SolaraViz` with its Reset, Play and Step here, and not in a drawer that covers a phone."""
    sidebar = sidebar_portal.use_portal()
    with solara.Div(classes=["rtbcm-player"]) as holder:
        SolaraViz(model, components=[], **options)
        for element in _within(sidebar):
            # The creator shows nothing, but gives Reset its arguments.
            if element.component in (ModelController, ModelCreator):
                solara.display(element)

    def hold() -> None:
        buttons.holder = solara.get_widget(holder)

    solara.use_effect(hold, [buttons])


def _within(elements: list[Any]) -> Iterator[Any]:
    for element in elements:
        yield element
        yield from _within(element.kwargs.get("children", []))
