"""Opens the page in the user's browser."""

import os
import sys
import threading
import webbrowser


def open_in_browser(address: str) -> None:
    """Not without a display, where `webbrowser` would start a text browser in this terminal."""
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
