"""What to do about a missing driver, on each system."""

import sys


def how_to_get_opengl(*more_packages: str) -> str:
    if sys.platform == "win32":
        return "install the graphics card's driver, or without one put Mesa's opengl32.dll beside python.exe"
    if sys.platform == "darwin":
        return "macOS offers OpenGL only to a user who is logged in at the desktop"
    return " ".join(["on Debian or Ubuntu: apt install libegl1 libgl1 libgl1-mesa-dri", *more_packages])
