import pytest
from gnuradio import gr
from gnuradio.gfdm_im._installation import BLOCK_DEFINITIONS
from gnuradio.grc.core.platform import Cache, Platform


@pytest.fixture(scope="session")
def platform(tmp_path_factory):
    """GRC's own model, with our blocks."""
    with pytest.MonkeyPatch.context() as patch:
        cache = str(tmp_path_factory.mktemp("grc") / "cache")
        patch.setattr("gnuradio.grc.core.platform.Cache", lambda _, **rest: Cache(cache, **rest))
        version = (gr.major_version(), gr.api_version(), gr.minor_version())
        platform = Platform(version=gr.version(), version_parts=version, prefs=gr.prefs())
        platform.build_library([*platform.config.block_paths, str(BLOCK_DEFINITIONS)])
    return platform
