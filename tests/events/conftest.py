from tests.quality.release.conftest import commands_built_once  # noqa: F401
