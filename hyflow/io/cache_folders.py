"""Where HyFlow and its libraries keep caches, also for a user without a writable home."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """`HYFLOW_CACHE`, or the user's cache, or else a private folder among the temporary files."""
    if named := os.environ.get("HYFLOW_CACHE"):
        return Path(named).expanduser()
    usual = Path(platformdirs.user_cache_dir("hyflow"))
    return usual if os.access(usual, os.R_OK) or _can_write(usual) else _temporary_cache()


def redirect_library_caches() -> None:
    """Without a writable home, numba fails on import from a read-only install, and matplotlib warns on each start."""
    try:
        Path.home()
    except RuntimeError:  # a container's user may have none at all, and pandapower asks for it on import
        os.environ["HOME"] = str(_temporary_cache())
    if _can_write(Path(platformdirs.user_cache_dir())):
        return
    folder = cache_folder().absolute()
    folder = folder if _can_write(folder) else _temporary_cache()
    os.environ.setdefault("NUMBA_CACHE_DIR", str(folder / "numba"))
    os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
    if numba := sys.modules.get("numba"):
        numba.config.reload_config()


def _can_write(folder: Path) -> bool:
    """Whether the folder can be written to, or made."""
    nearest = next((path for path in (folder, *folder.parents) if os.access(path, os.F_OK)), None)
    return nearest is not None and nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


@cache
def _temporary_cache() -> Path:
    """It lasts from one command to the next, unless others could write to it: numba runs what it finds there."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"hyflow-cache-{os.getuid()}"
        with suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022:
                return folder
    folder = Path(tempfile.mkdtemp(prefix="hyflow-cache-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
