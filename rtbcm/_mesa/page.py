"""What the page takes from Mesa's visualization."""

import warnings

with warnings.catch_warnings():
    # Solara finds fault with a component of Mesa 3.3, which is nothing that a user can mend.
    warnings.filterwarnings("ignore", ".*ComponentsView: `use_", UserWarning)
    from mesa.visualization import SolaraViz
    from mesa.visualization.utils import update_counter

__all__ = ["SolaraViz", "update_counter"]
