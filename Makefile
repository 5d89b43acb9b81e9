PYTHON ?= python3
BIN := .venv/bin

# OpenGL without a GPU, a virtual screen and its mouse for the viewer, a Vulkan driver for zink and WebGPU,
# and a browser for the pages, which also brings SwiftShader.
TEST_PACKAGES := libegl1 libgl1 libgl1-mesa-dri xvfb xauth xdotool mesa-vulkan-drivers chromium chromium-driver
# GLU and GLUT, for the programs that are captured.
TEST_PACKAGES += libglu1-mesa libglut-dev
# The reference compiler of GLSL, and a font with Chinese, Japanese and Korean for contact sheets.
TEST_PACKAGES += glslang-tools fonts-wqy-microhei fonts-dejavu-core
EMULATORS := wine wine64 qemu-user-static

.PHONY: setup demo test test-platforms lint system-packages

setup: .venv/installed

# What a user needs: the package, without its extras and tools.
.venv/runnable: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m compileall -q raster gl_backend
	touch $@

.venv/installed: .venv/runnable
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

demo: .venv/runnable
	$(BIN)/raster render scenes/demo.toml -o demo.png
	@echo "wrote demo.png"

test: setup system-packages
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# The oldest dependencies, Windows under Wine and AArch64 under QEMU. It needs Debian 12 on x86-64, and is slow.
test-platforms: setup system-packages
	@sh scripts/install-packages.sh $(EMULATORS)
	xvfb-run -a $(BIN)/python scripts/check_platforms.py $(PLATFORMS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

system-packages:
	@sh scripts/install-packages.sh $(TEST_PACKAGES)
