PYTHON ?= python3
BIN := .venv/bin

FUZZ_SECONDS ?= 600

.PHONY: demo test lint docs deb test-deb tables test-systemd test-push test-time test-ansible test-kernel test-arm test-home-assistant test-xlights soak bench fuzz

demo: .venv/.installed
	$(BIN)/pixelbridge demo $(ARGS)

test: .venv/.dev
	$(BIN)/pytest --numprocesses=auto --dist=worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/mkdocs build --config-file docs/site/mkdocs.yml

# Into dist/. TARGETS may name some of bookworm-arm64, trixie-arm64, bookworm-amd64 and trixie-amd64.
deb: .venv/.dev
	$(BIN)/python packaging/build.py $(TARGETS)

# Run it after changing a key, a command, a chip, a pattern or a problem's code.
tables: .venv/.installed
	$(BIN)/python docs/site/tables.py

# These need root. The first also needs the packages debootstrap, systemd-container and chromium.
test-systemd: .venv/.dev
	CI=true $(BIN)/pytest tests/slow/test_systemd.py tests/slow/test_systemd_page.py tests/slow/test_systemd_backup.py $(ARGS)

test-push: .venv/.dev
	CI=true $(BIN)/pytest tests/slow/test_push_cuts.py $(ARGS)

test-time: .venv/.dev
	CI=true $(BIN)/pytest tests/slow/test_time.py $(ARGS)

test-kernel: .venv/.dev
	CI=true $(BIN)/pytest tests/slow/test_kernel.py tests/slow/test_kernel_dpi.py tests/slow/test_kernel_buttons.py $(ARGS)

test-arm: .venv/.dev
	CI=true $(BIN)/pytest tests/slow/test_arm.py $(ARGS)

# It needs debootstrap, systemd-container, lintian, qemu-user-static, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross.
test-deb: .venv/.dev
	CI=true TARGETS="$(TARGETS)" $(BIN)/pytest tests/slow/test_deb.py $(ARGS)

# It needs debootstrap, systemd-container and ansible-core.
test-ansible: .venv/.dev
	CI=true $(BIN)/pytest tests/slow/test_ansible.py $(ARGS)

# It needs Python 3.13.2 or a later 3.13: python3.13, or the one that HASS_PYTHON names.
test-home-assistant: .venv/.dev
	CI=true $(BIN)/pytest tests/slow/test_home_assistant.py $(ARGS)

# SHOWS is a folder of xLights show folders. tests/slow/xlights_shows.txt lists public ones.
test-xlights: .venv/.dev
	$(if $(SHOWS),,$(error give SHOWS=FOLDER, with a folder in it for each xLights show))
	CI=true SHOWS="$(SHOWS)" $(BIN)/pytest tests/slow/test_xlights.py $(ARGS)

soak: bench-soak

# Every benchmark runs, even after one has missed a target. They need root and .ci/run's packages.
bench: .venv/.bench
	$(MAKE) --keep-going --jobs=1 bench-rivals bench-crowded bench-flood bench-wire bench-scale bench-dpi bench-cues bench-controllers

# One benchmark, such as bench-tm1826.
bench-%: .venv/.bench
	$(BIN)/python -m benchmarks.$* $(ARGS)

fuzz: fuzz-sacn fuzz-artnet fuzz-ddp fuzz-fseq

fuzz-fseq: .venv/.dev
	$(BIN)/pip install --quiet atheris
	$(BIN)/python -m tests.fuzz.fseq -max_total_time=$(FUZZ_SECONDS) -print_final_stats=1

fuzz-%: .venv/.dev
	$(BIN)/pip install --quiet atheris
	$(BIN)/python -m tests.fuzz.packets $* -max_total_time=$(FUZZ_SECONDS) -print_final_stats=1

# On Linux, pip compiles spidev, which has no wheel. Where it cannot, the venv uses the system's.
CAN_INSTALL_SPIDEV := import os, shutil, sys, sysconfig as c; sys.exit(sys.platform == "linux" and not \
	(shutil.which(c.get_config_var("CC").split()[0]) and os.path.exists(c.get_path("include") + "/Python.h")))

.venv/bin/pip:
	@if $(PYTHON) -c '$(CAN_INSTALL_SPIDEV)'; then $(PYTHON) -m venv .venv; \
	elif $(PYTHON) -c 'import spidev' 2>/dev/null; then $(PYTHON) -m venv --system-site-packages .venv; \
	else echo "The Python package spidev is missing, and pip cannot compile it here." \
		"Run 'sudo apt install python3-spidev', or install gcc and Python's headers (python3-dev)." >&2; exit 1; fi

.venv/.installed: pyproject.toml | .venv/bin/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | .venv/bin/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch .venv/.installed $@

.venv/.bench: .venv/.dev
	$(BIN)/pip install --quiet --editable '.[bench]'
	touch $@
