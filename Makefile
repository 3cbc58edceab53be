PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
# As the station command does for itself.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test soak bench pictures accuracy lint install pins starter-table check-wheel

# Where Python is told to keep no bytecode, each process would compile everything again.
COMPILE := $(BIN)/python -m compileall -q station dashboard migrations

demo: $(READY)
	@$(COMPILE)
	$(BIN)/station demo

test: $(READY)
	@$(COMPILE)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

bench: $(READY)
	@status=0; for name in speed assembly space lookup peeling fault_finding entry_noise loss_interval \
		channel watch bench_page service events dashboard browsing false_alarms archive; do \
		echo "== $$name"; $(BIN)/python -m benchmarks.$$name || status=1; done; exit $$status

KILLS ?= 1000
soak: $(READY)
	@$(COMPILE)
	$(BIN)/python -m benchmarks.soak --kills $(KILLS)

pictures: $(READY)
	$(BIN)/python -m docs.pictures.make

accuracy: $(READY)
	$(BIN)/pytest --accuracy --quiet

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(READY)

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "station needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	@touch $@

# After a change to the dependencies in pyproject.toml. Needs uv.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make pins" --quiet --output-file requirements.txt

# The starter table: two probers, each for microstrip and for stripline.
GRID := --microstrip --via-through 20mil,60mil,100mil,140mil --via-stub 0mil,10mil,20mil,30mil
starter-table: $(READY)
	rm -rf lut_data .starter.db
	$(BIN)/station lut simulate --db .starter.db --prober gssg-450-model $(GRID)
	$(BIN)/station lut simulate --db .starter.db --prober gssg-1000-model $(GRID) \
		--probe-length 38mm --tip-inductance 130pH --pad-diameter 24mil --antipad-diameter 40mil
	$(BIN)/station lut export --db .starter.db --digits 5 lut_data
	rm -f .starter.db*

# Build a wheel, install it in a clean environment outside the checkout, and use it there.
# WHEEL_FROM may also be a git URL.
WHEEL_FROM ?= .
check-wheel: $(READY)
	@set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir "$$work" $(WHEEL_FROM); \
	$(PYTHON) -m venv "$$work/env"; \
	"$$work/env/bin/pip" install --quiet --no-compile --constraint requirements.txt "$$work"/*.whl; \
	cd "$$work"; env/bin/python "$(CURDIR)/.ci/check_wheel.py"
