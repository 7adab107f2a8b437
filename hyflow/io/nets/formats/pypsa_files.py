"""The tables of a PyPSA network, from its netCDF file or its folder of CSV files.

They are named as the CSV files are: `loads` for components, and `loads-p_set` for series, a column a component.
"""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from hyflow.errors import InputError
from hyflow.io.limits import MAX_LAYER_BYTES, MAX_TABLE_BYTES, MAX_TABLE_VALUES, check_count, check_file
from hyflow.io.text import read_text

_NAMES = ("name", "bus", "bus0", "bus1", "bus2", "type")


def read_csv_folder(folder: Path) -> dict[str, pd.DataFrame]:
    """What `export_to_csv_folder` wrote."""
    tables = {}
    for path in sorted(folder.glob("*.csv")):
        text, _ = read_text(path, MAX_TABLE_BYTES)
        separator = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        decimal = "," if separator == ";" and "," in text.lstrip().partition("\n")[2] else "."
        try:
            table = pd.read_csv(
                io.StringIO(text),
                sep=separator,
                decimal=decimal,
                dtype=dict.fromkeys(_NAMES, str),
                keep_default_na=False,
                na_values=[""],
                low_memory=False,
            ).dropna(how="all")
        except ValueError as error:
            raise InputError(f"{path}: is no table ({str(error).strip()}). Export the network again.") from error
        check_count(path, table.size, MAX_TABLE_VALUES, "values")
        tables[path.stem] = table if path.stem == "snapshots" else table.set_index(table.columns[0])
    return tables


def read_netcdf(path: Path) -> dict[str, pd.DataFrame]:
    """What `export_to_netcdf` wrote."""
    import xarray

    check_file(path, MAX_LAYER_BYTES)
    columns: dict[str, dict[str, pd.Series]] = {}
    tables = {}
    try:
        with xarray.open_dataset(path, engine="netcdf4", create_default_indexes=False) as data:
            check_count(path, sum(array.size for array in data.variables.values()), 4 * MAX_TABLE_VALUES, "values")
            for key, array in data.variables.items():
                name, dimension = str(key), str(array.dims[-1]) if array.dims else ""
                kind = dimension.removesuffix("_i")
                if array.ndim == 2 and kind == name and "_t_" in name:
                    tables[name.replace("_t_", "-", 1)] = pd.DataFrame(array.values, columns=data[dimension].values)
                elif array.ndim == 1 and "_t_" not in name:
                    index = np.arange(array.size) if kind == "snapshots" else data[dimension].values
                    columns.setdefault(kind, {})[name.removeprefix(f"{kind}_")] = pd.Series(array.values, index)
        return tables | {kind: pd.DataFrame(table).replace("", None) for kind, table in columns.items()}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{path}: is no netCDF file of PyPSA. Save the network with export_to_netcdf.") from error
