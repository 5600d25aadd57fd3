"""Whether the packages of the extra `viz` are there."""

from importlib.util import find_spec

PACKAGES = ("solara", "altair", "resvg_py")


def require_extra() -> None:
    if missing := [name for name in PACKAGES if find_spec(name) is None]:
        raise ModuleNotFoundError(
            f"The page needs {' and '.join(missing)}, from the extra viz. "
            'In the folder of rtbcm\'s source, run: pip install ".[viz]"'
        )
