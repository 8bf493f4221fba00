PYTHON ?= python3
BIN := .venv/bin
QUIETLY := --quiet --disable-pip-version-check
PIP := $(BIN)/python -m pip install $(QUIETLY) --constraint constraints.txt
# Long tests that only compute. They use the time that the others, which run one by one against the
# wall clock, spend waiting. The solves in tests/cases come near their deadline, so it is not here.
CLOCKLESS := tests/campaign tests/formats $(addprefix tests/controller/,cli/test_identify.py cli/test_init.py cli/test_plan.py \
	cli/test_study.py forecast identify schedule study tracking control operations)
# The gateway that `make offline` is for. No older glibc has wheels of HiGHS, NumPy and SciPy.
ARCH ?= $(shell uname -m)
GATEWAY_PYTHON ?= $(shell $(PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2])')
GLIBC_MINOR := 28
DIST ?= dist
# As the command does for itself. Pools of spinning threads only slow the tests that run side by side.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: install offline demo test test-long test-clocked test-clockless lint bench campaign previews soak slow-link dead-unit paper weeks forecast risk drift month saving clean

install: .venv/installed

# Left to itself, pip would take wheels for this machine's glibc, which an older gateway refuses.
offline:
	rm -rf $(DIST)/wheels
	$(PYTHON) -m pip wheel $(QUIETLY) --no-deps --wheel-dir $(DIST)/wheels .
	$(PYTHON) -m pip download $(QUIETLY) --constraint constraints.txt --dest $(DIST)/wheels \
		--only-binary :all: --python-version $(GATEWAY_PYTHON) --platform manylinux2014_$(ARCH) \
		$(patsubst %,--platform manylinux_2_%_$(ARCH),$(shell seq $(GLIBC_MINOR) -1 17)) \
		$(DIST)/wheels/boilerhouse-*.whl
	tar czf $(DIST)/boilerhouse-$(ARCH)-python$(GATEWAY_PYTHON)-glibc2.$(GLIBC_MINOR).tar.gz \
		docs systemd config -C $(DIST) wheels

# With no terminal, nobody is there to press Ctrl-C.
demo: install
	@[ -t 1 ] || limit="--minutes 200"; exec $(BIN)/boilerhouse demo --speed 60 $$limit $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -m "not long" --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

test-long: .venv/installed-dev
	$(MAKE) --jobs 2 --output-sync --no-print-directory test-clocked test-clockless

test-clocked: .venv/installed-dev
	$(BIN)/pytest -m long $(addprefix --ignore=,$(CLOCKLESS))

test-clockless: .venv/installed-dev
	nice -n 19 $(BIN)/pytest -m long --timeout 900 -p no:cacheprovider \
		--numprocesses auto --maxprocesses 4 --dist worksteal $(CLOCKLESS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks.speed $(SECTIONS)

campaign: install
	$(BIN)/python -m benchmarks.campaign $(if $(CASES),--cases $(CASES)) $(if $(FIRST),--first $(FIRST)) $(if $(SEED),--seed $(SEED))

previews: install
	$(BIN)/python -m benchmarks.previews $(if $(CASES),--cases $(CASES)) $(if $(FIRST),--first $(FIRST))

soak: install
	$(BIN)/python -m benchmarks.soak $(if $(DAYS),--days $(DAYS)) $(if $(SEED),--seed $(SEED)) $(if $(SPEED),--speed $(SPEED))

slow-link: install
	$(BIN)/python -m benchmarks.slow_link $(if $(MINUTES),--minutes $(MINUTES)) $(if $(DELAY_MS),--delay-ms $(DELAY_MS)) $(if $(BOILERS),--boilers $(BOILERS)) $(if $(PRESSURE),--pressure)

dead-unit: install
	$(BIN)/python -m benchmarks.dead_unit $(ARGS)

paper: install
	$(BIN)/python -m benchmarks.paper

weeks: install
	$(BIN)/python -m benchmarks.weeks $(DATA)

forecast: install
	$(BIN)/python -m benchmarks.forecast $(DATA)

risk: install
	$(BIN)/python -m benchmarks.risk $(DATA)

drift month saving: install
	$(BIN)/python -m benchmarks.$@

clean:
	rm -rf .venv

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Boilerhouse needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, which takes about a minute the first time."
	$(PIP) --editable .
	@$(BIN)/python -m compileall -q controller drivers plantsim
	@touch $@

.venv/installed-%: .venv/installed
	$(PIP) --editable ".[$*]"
	@touch $@
