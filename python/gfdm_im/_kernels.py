"""Python prefers the compiled module of this name. It gets here only if none was built for it."""

import sys
import sysconfig
from pathlib import Path

_folder = Path(__file__).parent
_built = ", ".join(path.name.split(".")[1] for path in _folder.glob("_kernels.*.so"))
raise ImportError(
    f"the kernels in {_folder} are built for {_built or 'no Python'}, but {sys.executable} is "
    f"{sysconfig.get_config_var('SOABI')}. Install gr-gfdm_im again with this Python; for CMake, "
    f"use a new build folder and -DPython_EXECUTABLE={sys.executable}"
)
