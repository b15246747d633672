PYTHON ?= python3
BIN := .venv/bin

MANIFEST ?= eegmat/manifest.csv
# A folder that holds eegmat/ and any of the other data sets.
DATA ?= $(if $(wildcard ../shared/data/eegmat),../shared/data,.)

# The tests start hundreds of interpreters, and each would compile the project anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: start demo test quick lint lint-source models accuracy bench bench-accuracy home-assistant arm

demo: .venv/.host
	@$(BIN)/stresswave demo $(if $(RECORDING),"$(RECORDING)")

start: .venv/.host
	@$(BIN)/stresswave start $(ARGS)

# Most tests wait on real processes, so more workers than cores pays.
test: .venv/.dev
	$(BIN)/pytest -n 4 $(ARGS)

# Something of each layer. None of these needs a system package or ../shared/data.
QUICK := $(addprefix tests/edge/, control tables model/test_arithmetic.py model/test_direction.py \
    client/test_clocks.py decision/test_episodes.py decision/test_profiles.py decision/test_smoothing.py \
    diagnosis/test_examination.py heart/test_rate.py \
    mqtt/test_backlog.py mqtt/test_home_assistant.py mqtt/test_topics.py \
    recordings/test_edf_files.py recordings/test_gap_finding.py recordings/test_makers_formats.py \
    runtime/test_pipeline.py runtime/test_settings.py signal/test_conditioning.py signal/test_windowing.py \
    sources/board sources/ganglion sources/test_any_bytes.py) \
  $(addprefix tests/host/, datasets/test_manifest_assumptions.py history/test_history_store.py \
    labelling/test_ratings_and_review.py papers/test_neighbours.py \
    sittings/test_checks.py sittings/test_sitting_plans.py sittings/test_sitting_records.py) \
  tests/system/test_help.py tests/firmware_py/test_chip_model.py tests/released/test_surface.py

quick: .venv/.dev
	@$(BIN)/pytest -q $(QUICK) $(ARGS)

lint: lint-source lint-firmware

lint-source: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo --no-cache
	$(BIN)/mypy

models: .venv/.host $(MANIFEST)
	$(BIN)/python models/build.py $(MANIFEST)

bench: .venv/.dev
	$(BIN)/python benchmarks/window.py
	$(BIN)/python benchmarks/process.py
	$(BIN)/python benchmarks/recordings.py
	$(BIN)/python benchmarks/bundles.py
	$(BIN)/python benchmarks/help.py

accuracy: .venv/.dev
	$(BIN)/python benchmarks/accuracy.py $(DATA)

bench-accuracy: .venv/.dev $(MANIFEST)
	for name in robustness adapting evaluation; do $(BIN)/python benchmarks/$$name.py $(MANIFEST) || exit 1; done
	$(BIN)/python benchmarks/episodes.py $(MANIFEST) --folds 4

HA_PYTHON ?= python3.13

home-assistant: .venv/.dev .venv/home-assistant/.installed
	HOME_ASSISTANT_PYTHON=$(CURDIR)/.venv/home-assistant/bin/python $(BIN)/pytest -s tests/home_assistant/check_automation.py

# Home Assistant leaves pycares unpinned, and names paho only in its MQTT integration.
.venv/home-assistant/.installed:
	$(HA_PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet homeassistant==2025.3.4 paho-mqtt==2.1.0 "pycares<4.9"
	@touch $@

arm: .venv/.host
	benchmarks/arm/check.sh $(BIN)/python $(if $(RECORDING),"$(RECORDING)")

eegmat/manifest.csv: | .venv/.host
	$(BIN)/stresswave datasets fetch eegmat

# Each port's stubs replace the standard library's, so they get a folder of their own.
STUBS := .venv/stubs/rp2-rpi-pico-w .venv/stubs/esp32-esp32-generic-s3

.PHONY: lint-firmware diagrams
lint-firmware: .venv/.dev $(STUBS)
	for stubs in $(STUBS); do \
	    MYPYPATH=$$stubs $(BIN)/mypy --config-file firmware_py/mypy.ini --custom-typeshed-dir $$stubs \
	        --cache-dir .mypy_cache/$$(basename $$stubs) || exit 1; \
	done

.venv/stubs/%: | .venv/.dev
	$(BIN)/python -m pip install --quiet --no-compile --target $@ micropython-$*-stubs==1.29.0.post1 micropython-stdlib-stubs==1.29.0.post2

diagrams: .venv/.host
	$(BIN)/python hardware/draw.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "Stresswave needs Python 3.11 or newer: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# compileall uses every core, which pip does not. Like pip, we pass over files that do not compile.
.venv/.host .venv/.dev: .venv/.%: pyproject.toml | $(BIN)/python
	@echo "Installing Stresswave and its '$*' packages into .venv (a minute or two the first time)"
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	@$(BIN)/python -W ignore -m compileall -qq -j0 .venv/lib || true
	@touch $@
