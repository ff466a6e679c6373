"""`posterior.nc`: a tree of xarray datasets in ArviZ's layout, which every version of ArviZ opens."""

from pathlib import Path
from typing import TYPE_CHECKING

from mscaa.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

DRAWS_FILE = "posterior.nc"


def write_draws(tree: "xr.DataTree", path: Path) -> None:
    tree.to_netcdf(path, engine="h5netcdf")


def read_draws(path: Path, variables: list[str]) -> "xr.Dataset":
    """Those of `variables` that the `posterior` group holds. The file is closed again."""
    import xarray as xr

    try:
        with xr.open_dataset(path, group="posterior", engine="h5netcdf") as posterior:
            return posterior[[name for name in variables if name in posterior]].load()
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path}: is damaged. Restore it, or run `mscaa sample` again.") from None
