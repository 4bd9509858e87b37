PYTHON ?= python3
BIN := .venv/bin
WINE_BED ?= $(HOME)/.cache/mcarzf-wine

.PHONY: setup paper atlas docs test test-runs test-slurm test-sge test-install lint reference fingerprints pin
.PHONY: test-arm test-windows wine-core wine-moves
.PHONY: bench bench-rounding bench-scale bench-faults bench-coverage bench-bias bench-nodes bench-solvers bench-data

setup: .venv/.installed

# uv installs ten times faster than pip, but compiles no bytecode unless asked.
.venv/.installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mcarzf needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check $$(grep '^uv==' requirements.txt)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt -e .
	$(BIN)/python -m compileall -q mcarzf
	touch $@

paper: setup
	$(BIN)/mcarzf run paper

# Every published figure, checked against its original. ONLY=WORD picks studies as `mcarzf list WORD` does.
atlas: setup
	$(BIN)/python -m atlas $(ONLY)

# With worksteal, each worker takes whole files, so few fixtures are built twice, and neither idles at the end.
test: setup
	$(BIN)/pytest -q -n 2 --dist worksteal

test-runs: setup
	$(BIN)/pytest -q -n 2 --dist worksteal -m runs

test-slurm: setup
	$(BIN)/pytest -q -m slurm tests/pipeline/test_slurm.py

# Needs root, and Debian's gridengine-master, gridengine-exec and iproute2.
test-sge: setup
	$(BIN)/pytest -q -m sge

test-install: setup
	$(BIN)/pytest -q -m install tests/test_install.py

test-arm: setup
	$(BIN)/pytest -q -m arm tests/model/test_arm.py

# Needs Debian and micromamba. The folder WINE_BED keeps Wine's files, so that only the first run sets them up.
test-windows: setup
	tests/windows/wine.sh "$(WINE_BED)"
	$(MAKE) -j 2 --output-sync wine-core wine-moves

wine-core:
	cd "$(WINE_BED)/prefix/drive_c/checks" && ../../../run python -m pytest -q @tests/windows/core.txt
	cd "$(WINE_BED)/prefix/drive_c/checks" && ../../../run python -m pytest -q -m runs tests/windows/test_native.py

wine-moves:
	WINE_BED="$(WINE_BED)" $(BIN)/pytest -q -m wine tests/windows/test_wine.py

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# BOOK=/path/to/massivemimobook and CELL_FREE_BOOK=/path/to/cell-free-book add their code, under Octave.
# TORCH=/path/to/python adds PyTorch. ONLY="paper per-link" picks parts.
bench: setup
	$(BIN)/python -m benchmarks.speed $(if $(BOOK),--book "$(BOOK)") $(if $(CELL_FREE_BOOK),--cell-free-book "$(CELL_FREE_BOOK)") $(if $(TORCH),--torch "$(TORCH)") $(if $(ONLY),--only $(ONLY))

# The site, in site/index.html. It runs the notebooks. A failing cell, a broken link or an unknown command in an equation
# fails the build.
docs: setup
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env -c docs/_site -d .venv/doctrees docs site

bench-rounding: setup
	$(BIN)/python -m benchmarks.rounding

bench-data: setup
	$(BIN)/python -m benchmarks.large_data

bench-scale: setup
	$(BIN)/python -m benchmarks.scale

bench-faults: setup
	$(BIN)/python -m benchmarks.faults

bench-coverage: setup
	$(BIN)/python -m benchmarks.coverage

bench-bias: setup
	$(BIN)/python -m benchmarks.bias

bench-solvers: setup
	$(BIN)/uv pip install --quiet --python $(BIN)/python -c requirements.txt -e '.[bench]'
	$(BIN)/python -m benchmarks.solvers

# Needs root, iproute2 and the packages of test-slurm.
bench-nodes: setup
	PYTHONPATH=tests $(BIN)/python -m benchmarks.nodes

# Rewrites the files that are generated from the schema.
reference: setup
	$(BIN)/python -m mcarzf.study.reference docs/studies.md config/study.schema.json

# Stores the values that guard the model version.
fingerprints: setup
	$(BIN)/python tests/fingerprints.py

pin: setup
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --extra docs --no-header --no-annotate pyproject.toml -o requirements.txt
