"""Draws exported cases with webgl.html, in headless Chromium on SwiftShader: python webgl.py CASES.json FOLDER

Judge the pictures with: raster conform --images FOLDER --unsupported wide_lines,polygon_mode
"""

import base64
import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, PngImagePlugin

FLAGS = (
    "--headless", "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--enable-webgl-draft-extensions",
    "--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run",
    "--disable-quic", "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND",
)  # fmt: skip


def run_page(suite):
    """What the page leaves in its <pre> element."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        sys.exit("this example needs Chromium: apt-get install chromium")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []  # The sandbox refuses root.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page = Path(shutil.copy(Path(__file__).with_suffix(".html"), folder))
        page.with_name("cases.js").write_text(f"const suite = {json.dumps(suite)};")
        command = [browser, *FLAGS, *as_root, f"--user-data-dir={folder}/profile", "--dump-dom", page.as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if not (found := re.search("<pre>(.*)</pre>", done.stdout)):
        sys.exit(f"the page drew nothing:\n{done.stderr}")
    return json.loads(html.unescape(found[1]))


def main(cases, folder):
    suite = json.loads(Path(cases).read_text())
    drawn = run_page(suite)
    notes = PngImagePlugin.PngInfo()
    notes.add_text("driver", drawn["driver"])  # The verdict then names it.
    Path(folder).mkdir(exist_ok=True)
    for case, pixels in zip(suite["cases"], drawn["pictures"], strict=True):
        picture = Image.frombytes("RGBA", (case["width"], case["height"]), base64.b64decode(pixels))
        picture.transpose(Image.Transpose.FLIP_TOP_BOTTOM).save(Path(folder, f"{case['name']}.png"), pnginfo=notes)


if __name__ == "__main__":
    main(*sys.argv[1:])
