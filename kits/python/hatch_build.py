"""Tags the wheel with the platform of its binary. The Python code fits every interpreter."""

import platform
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The Linux binary is static, so it needs no particular C library.
PLATFORMS = {
    "Linux": "manylinux_2_17_{machine}.musllinux_1_2_{machine}",
    "Darwin": "macosx_11_0_{machine}",
    "Windows": "win_{machine}",
}


class PlatformTag(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        tag = PLATFORMS[platform.system()].format(machine=platform.machine().lower())
        build_data.update(tag=f"py3-none-{tag}", pure_python=False)
