"""A slider that redraws a figure."""

import html
import io
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt


class Slider(ipywidgets.VBox):
    """The control, with the picture for its value beneath."""

    def __init__(self, draw: Callable[[Any], Any], label: str, values: list[Any], start: Any) -> None:
        self._render = cache(lambda value: _as_png(draw, value))
        self.control = ipywidgets.SelectionSlider(
            options=[(f"{value:g}", value) for value in values],
            value=start,
            description=label,
            continuous_update=False,
        )
        self.picture = ipywidgets.Image(
            value=self._render(start), layout={"max_width": "100%", "align_self": "flex-start"}
        )
        self.message = ipywidgets.HTML()
        super().__init__([self.control, self.message, self.picture])
        self.control.observe(self._redraw, "value")

    def _redraw(self, change: dict[str, Any]) -> None:
        try:
            self.picture.value, self.message.value = self._render(change["new"]), ""
        except Exception as error:  # Jupyter would hide it in a log, and leave the old picture up.
            self.picture.value, self.message.value = b"", html.escape(f"{type(error).__name__}: {error}")

    def __repr__(self) -> str:
        return f"[A slider for {self.control.description} appears here when you run this cell.]"


def slider(draw: Callable[[Any], Any], label: str, values: Iterable[float], start: float | None = None) -> Slider:
    """A slider over `values`. ``draw(value)`` makes the figure that is shown for each."""
    options = list(values)
    nearest = options[0] if start is None else min(options, key=lambda value: abs(value - start))
    return Slider(draw, label, options, nearest)


def _as_png(draw: Callable[[Any], Any], value: Any) -> bytes:
    open_before = set(plt.get_fignums())
    try:
        draw(value)
        image = io.BytesIO()
        plt.gcf().savefig(image, format="png", pil_kwargs={"compress_level": 1})
        return image.getvalue()
    finally:
        for number in set(plt.get_fignums()) - open_before:
            plt.close(number)
