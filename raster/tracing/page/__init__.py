"""The stages as one self-contained web page, with its template, style and script."""
