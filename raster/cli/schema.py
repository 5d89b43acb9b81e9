"""`raster schema`."""

from raster.cli.printing import print_json


def command() -> None:
    """Print the JSON Schema of scene files.

    With it, an editor completes and checks keys. For Taplo, begin the scene file with: #:schema ./scene.schema.json

    Example:
      raster schema > scene.schema.json
    """
    from raster.formats.scene_file.schema import json_schema

    print_json(json_schema())
