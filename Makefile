PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
CPP_FILES = $(shell find cpp src -name '*.cpp' -o -name '*.hpp')
FIND_EIGEN = -DCMAKE_PREFIX_PATH="$$($(BIN)/python -c 'import site; print(*site.getsitepackages(), sep=";")')"
SANITIZERS = -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS

.PHONY: demo test lint format bench build sanitize clean

demo: build
	$(BIN)/opshift demo

test: build $(VENV)/.test
	$(BIN)/cmake --build build/dev --target opshift_tests
	$(BIN)/ctest --test-dir build/dev --output-on-failure
	$(BIN)/pytest -q

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)

format: $(VENV)/.lint
	$(BIN)/clang-format -i $(CPP_FILES)
	$(BIN)/ruff format -q .
	$(BIN)/ruff check -q --fix .

bench: build $(VENV)/.test
	-$(BIN)/pip install -q 'scikit-sparse<0.5'  # needs SuiteSparse; without it the peer is SciPy
	$(BIN)/pytest -q benchmarks --benchmark-columns=min,median,rounds

# An editable install. Run it again after changing C++; it rebuilds only what changed.
build: $(VENV)/.build
	$(BIN)/pip install -q --no-build-isolation -e . -Cbuild-dir=build/dev \
		-Ccmake.define.OPSHIFT_TESTS=ON -Ccmake.define.OPSHIFT_WERROR=$(if $(CI),ON,OFF)

# The C++ tests under AddressSanitizer and UBSan.
sanitize: $(VENV)/.build
	$(BIN)/cmake -S . -B build/sanitize -G Ninja $(FIND_EIGEN) -DOPSHIFT_TESTS=ON \
		-DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS='$(SANITIZERS)'
	$(BIN)/cmake --build build/sanitize --target opshift_tests
	$(BIN)/ctest --test-dir build/sanitize --output-on-failure

clean:
	rm -rf build dist site

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q 'pip>=25.1'

# One stamp for each dependency group of pyproject.toml.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --group $*
	touch $@
