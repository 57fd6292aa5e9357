# Every target installs what it needs into .venv*, from the pinned files in requirements/.
PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
UV_VERSION := 0.13.15
INSTALL := $(UV) pip install --quiet --compile-bytecode
COMPILE := $(UV) pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

export SAM_CLI_TELEMETRY := 0

.PHONY: demo serve test lint soak fuzz bench bench-stack test-browser test-deploy test-upgrade sam-invoke sam-api openapi messages pins

demo: .venv/.local
	@$(BIN)/wholesale demo

serve: .venv/.local
	@$(BIN)/wholesale serve --env-file local.env

test: lint
	$(BIN)/pytest -q -n 2 --dist loadgroup

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/cfn-lint template.yaml

soak: .venv/.dev
	SCHEDULES=$${SCHEDULES:-1000} $(BIN)/pytest -q -n 2 tests/integration/test_schedules.py tests/integration/test_run_schedules.py

FUZZ_SECONDS ?= 120
FUZZ_TARGETS ?= text workbook archive multipart

fuzz: .venv-fuzz/.ready
	for target in $(FUZZ_TARGETS); do .venv-fuzz/bin/python -m tests.fuzz.run $$target $(FUZZ_SECONDS) || exit 1; done

bench: .venv/.dev
	$(BIN)/python -m benchmarks.run $(PARTS)

bench-stack: .venv/.dev
	$(BIN)/python -m benchmarks.full_stack

test-deploy: .venv/.dev .venv-sam/.ready .venv-checkov/.ready .venv-emulator/.ready
	.venv-checkov/bin/checkov -f template.yaml
	$(BIN)/pytest -q --tb=short tests/deploy

CHROMIUM ?= chromium
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

test-browser: .venv/.dev
	command -v $(CHROMIUM) || { $(SUDO) apt-get update -qq && $(SUDO) apt-get install -y -qq --no-install-recommends chromium fonts-liberation; }
	CHROMIUM=$(CHROMIUM) $(BIN)/pytest -q --tb=short tests/browser

test-upgrade: .venv/.dev
	$(BIN)/pytest -q --tb=short -n 2 --dist loadfile tests/upgrade

# These two need Docker; see docs/development.md.
FUNCTION ?= ApiFunction
EVENT ?= events/api-submit.json
SAM := .venv-sam/bin/sam

sam-invoke: .venv-sam/.ready
	$(SAM) build --use-container
	$(SAM) local invoke $(FUNCTION) --event $(EVENT) --env-vars events/env.json

sam-api: .venv-sam/.ready
	$(SAM) build --use-container
	$(SAM) local start-api --env-vars events/env.json

openapi: .venv/.local
	$(BIN)/python -m wholesale.api > docs/openapi.json

messages: .venv/.dev
	$(BIN)/python -m tools.catalogues

pins: $(UV)
	$(COMPILE) pyproject.toml --extra local requirements/dev.in -o requirements/dev.txt
	$(COMPILE) pyproject.toml --extra local -c requirements/dev.txt -o requirements/local.txt
	$(COMPILE) requirements/layer.in -c requirements/dev.txt -o layers/core/requirements.txt
	$(COMPILE) requirements/emulator.in -c requirements/dev.txt -o requirements/emulator.txt
	$(COMPILE) pyproject.toml requirements/fuzz.in -c requirements/dev.txt -o requirements/fuzz.txt
	$(COMPILE) requirements/sam.in -o requirements/sam.txt
	$(COMPILE) requirements/checkov.in -o requirements/checkov.txt

$(UV):
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv==$(UV_VERSION)

.venv/.local .venv/.dev: .venv/.%: requirements/%.txt pyproject.toml | $(UV)
	$(INSTALL) --python .venv -r $< --editable .
	@touch $@

# SAM CLI and checkov each pin a botocore of their own.
.venv-sam/.ready .venv-checkov/.ready: .venv-%/.ready: requirements/%.txt | $(UV)
	$(UV) venv --quiet --clear --python $(BIN)/python .venv-$*
	$(INSTALL) --python .venv-$* -r $<
	@touch $@

# Only the fuzzer needs atheris, which is large and does not install everywhere.
.venv-fuzz/.ready: requirements/fuzz.txt pyproject.toml | $(UV)
	$(UV) venv --quiet --clear --python $(BIN)/python .venv-fuzz
	$(INSTALL) --python .venv-fuzz -r $< --editable .
	@touch $@

# MiniStack runs functions on its own interpreter. This one is the deployed runtime's version and
# lacks the project's dependencies, so the built layer has to bring them.
PYTHON313 ?= $(firstword $(wildcard $(HOME)/.pyenv/versions/3.13*/bin/python3.13) 3.13)

.venv-emulator/.ready: requirements/emulator.txt | $(UV)
	$(UV) venv --quiet --clear --seed --python $(PYTHON313) .venv-emulator
	$(INSTALL) --python .venv-emulator -r $<
	@touch $@
