PYTHON ?= python3
BIN := .venv/bin

# OpenGL without a GPU, a virtual screen and its mouse for the viewer, a Vulkan driver for zink and WebGPU,
# and a browser for the pages, which also brings SwiftShader.
TEST_PACKAGES := libegl1 libgl1 libgl1-mesa-dri xvfb xauth xdotool mesa-vulkan-drivers chromium chromium-driver
# GLU and GLUT, for the programs that are captured.
TEST_PACKAGES += libglu1-mesa libglut-dev

.PHONY: setup demo test lint system-packages

setup: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q raster gl_backend
	touch $@

demo: setup
	$(BIN)/raster render scenes/demo.toml -o demo.png
	@echo "wrote demo.png"

test: setup system-packages
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

system-packages:
	@sh scripts/install-packages.sh $(TEST_PACKAGES)
