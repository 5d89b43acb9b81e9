"""The shader compiler: a front end (`python/`) makes a typed tree, from which two back ends make code."""
