"""The GLSL front end: from the text of a vertex and a fragment shader to the typed tree, and on to a program."""
