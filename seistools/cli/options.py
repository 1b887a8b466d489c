"""Options that several commands share. A bundle turns its options into one argument of the command."""

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from seistools.cli.files import InputFile, OutputFile
from seistools.cli.frame import option
from seistools.cli.values import AXIS, Parsed, number, numbers

if TYPE_CHECKING:
    from seistools.geometry import Profile
    from seistools.models.model import Model

Decorator = Callable[[Any], Any]


def together(*options: Decorator) -> Decorator:
    """Several options as one decorator, listed in this order."""
    return lambda function: functools.reduce(lambda inner, add: add(inner), reversed(options), function)


def bundle(
    argument: str, build: Callable[..., Any], *options: Decorator, names: Sequence[str] = ()
) -> Decorator:
    """Add `options`, call `build` with the values that its parameters name, and pass the result as `argument`."""
    names = names or build.__code__.co_varnames[: build.__code__.co_argcount]

    def decorate(function: Callable[..., Any]) -> Any:
        @functools.wraps(function)
        def bundled(**values: Any) -> Any:
            built = build(*[values.pop(name) for name in names])
            return function(**values, **{argument: built})

        return together(*options)(bundled)

    return decorate


def was_given(name: str) -> bool:
    """Whether the user set a parameter, so that one that would be ignored can be refused."""
    return click.get_current_context().get_parameter_source(name) == click.core.ParameterSource.COMMANDLINE


def output_option(help: str, section: str = "Options") -> Decorator:
    return option("-o", "--output", type=OutputFile(), help=help, section=section)


threads_option = option(
    "--threads", type=click.IntRange(1, 1024), metavar="N", help="Default: the cores that this job may use."
)
json_option = option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
seed_option = option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Of the random numbers.")


def _model(model: str | None, vp_vs: float) -> "Model | None":
    from seistools.models.reading import read_model

    return None if model is None else read_model(model, vp_vs)


def model_options(*, required: bool = True, with_vs: bool = False, default: str | None = None) -> Decorator:
    """Passes `model`."""
    model = option(
        "--model",
        type=InputFile(),
        metavar="MODEL",
        help="A name such as iasp91, a 1-D table, a 2-D layered table or v.in, or a grid; see seistools(7).",
        **({"default": default} if default else {"required": required}),
    )
    if not with_vs:
        return bundle("model", lambda model: _model(model, 1.73), model)
    ratio = option(
        "--vp-vs", type=number("RATIO", above=1), default=1.73, help="Where the model gives no Vs."
    )
    return bundle("model", _model, model, ratio)


def _axes(
    x: np.ndarray | None, y: np.ndarray | None, z: np.ndarray | None, like: str | None
) -> dict[str, np.ndarray]:
    borrowed = {}
    if like:
        from seistools.grids.reading import read_grid

        borrowed = read_grid(like).space_axes
    axes = borrowed | {name: axis for name, axis in (("z", z), ("y", y), ("x", x)) if axis is not None}
    return {name: axes[name] for name in ("z", "y", "x") if name in axes}


def axes_options(*, with_y: bool = False) -> Decorator:
    """Passes `axes`: those of z, y and x that were given. `complete_axes` sees to the rest."""
    x = option("--x", type=AXIS, help="Distance in km, ends included.")
    y = option("--y", type=AXIS, help="The second horizontal axis in km, for 3-D.")
    z = option("--z", type=AXIS, help="Depth in km, down from sea level.")
    like = option("--like", type=InputFile(), help="Borrow the axes of this grid.")
    if with_y:
        return bundle("axes", _axes, x, y, z, like)
    return bundle(
        "axes", lambda x, z, like: {k: v for k, v in _axes(x, None, z, like).items() if k != "y"}, x, z, like
    )


def complete_axes(axes: dict[str, np.ndarray], model: "Model | None") -> dict[str, np.ndarray]:
    """Axes that were not given are those of the model, if it is a grid."""
    from seistools.models.grid_model import GridModel

    if isinstance(model, GridModel):
        axes = model.grid.space_axes | axes
    if "x" not in axes or "z" not in axes:
        raise click.UsageError("give the grid with --x and --z, or with --like")
    return {name: axes[name] for name in ("z", "y", "x") if name in axes}


def line_type(form: str, on_globe: bool) -> Parsed:
    def parse(text: str) -> "Profile":
        from seistools.geometry import Profile

        ends = [numbers(end, ",", (2,), form) for end in text.split("/")]
        if len(ends) != 2 or ends[0] == ends[1]:
            raise ValueError(f"expected two different points, {form}")
        if on_globe and max(abs(end[0]) for end in ends) > 90:
            raise ValueError("latitude comes first")
        return Profile((ends[0][0], ends[0][1]), (ends[1][0], ends[1][1]), on_globe)

    return Parsed(form, parse)


def _one_profile(profile: "Profile | None", profile_km: "Profile | None") -> "Profile | None":
    if profile and profile_km:
        raise click.UsageError("give --profile or --profile-km, not both")
    return profile or profile_km


profile_options = bundle(
    "profile",
    _one_profile,
    option(
        "--profile",
        type=line_type("LAT,LON/LAT,LON", on_globe=True),
        help="Project geographic positions on this line, with x = 0 at its start. Default: a fitted line.",
    ),
    option(
        "--profile-km",
        type=line_type("X,Y/X,Y", on_globe=False),
        help="The same for map coordinates in km. Default: x is the header's x.",
    ),
)
