# Each target makes .venv and installs what it needs. ONLY narrows refresh, record and bench:
#   make record ONLY=ttdmd/short_term
# OPTIONS go to ttlib book, and TORCH=cpu spares Linux the CUDA libraries.
PYTHON ?= python3
BIN := .venv/bin
ONE_THREAD := OMP_NUM_THREADS=1 MKL_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
TORCH_BUILD := $(if $(TORCH),--torch-backend $(TORCH))

.PHONY: book pdf test lint lowest wheels lab bench gpu refresh record clean

book: .venv/installed-book
	$(BIN)/ttlib book $(OPTIONS)

pdf: .venv/installed-book
	$(BIN)/ttlib book --pdf $(OPTIONS)

# A notebook's cells share a kernel, so each file stays with one worker.
test: lint
	$(ONE_THREAD) $(BIN)/pytest -q -n auto --dist loadfile --nbval --doctest-modules notebooks tests ttlib

lint: .venv/installed-test
	$(BIN)/ruff format --check --quiet .
	$(BIN)/ruff check .
	$(BIN)/mypy

# The oldest versions that pyproject.toml allows. Stored outputs hold for the pins alone, so no nbval.
lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python _build/lowest
	$(BIN)/uv pip install --quiet --python _build/lowest --resolution lowest-direct $(TORCH_BUILD) \
		--editable ".[test]"
	$(ONE_THREAD) _build/lowest/bin/pytest -q -n auto --dist loadfile --doctest-modules tests ttlib

wheels: $(BIN)/uv
	for platform in x86_64-manylinux_2_28 aarch64-manylinux_2_28 aarch64-apple-darwin windows; do \
		MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip compile --quiet pyproject.toml \
			--extra lab --extra test --constraint constraints.txt --only-binary :all: \
			--python-platform $$platform >/dev/null && echo "$$platform has every wheel" || exit 1; \
	done

lab: .venv/installed-lab
	$(if $(TTLIB_DATA),TTLIB_DATA="$$(cd "$$TTLIB_DATA" && pwd)") $(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks

bench: .venv/installed-test
	$(BIN)/python benchmarks/run.py $(ONLY)

# This installs nothing, so that it can use a machine's own Python and its build of torch.
gpu:
	PYTHONPATH=. $(or $(wildcard $(BIN)/python),$(PYTHON)) benchmarks/run.py gpu

refresh: .venv/installed-book
	$(BIN)/ttlib refresh $(ONLY)

# The full profile reads era5_uk, a GRIB file.
record: .venv/installed-book .venv/installed-grib
	$(BIN)/ttlib record $(ONLY)

clean:
	rm -rf _build

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip $(if $(TORCH),$(BIN)/uv)
	$(if $(TORCH),$(BIN)/uv pip install --quiet --python .venv $(TORCH_BUILD) --constraint constraints.txt torch)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt uv

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ttlib needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
