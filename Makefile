PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

CPP_FILES = $(shell find cpp src -name '*.cpp' -o -name '*.hpp')
WERROR = $(if $(CI),ON,OFF)
PACKAGES = $$($(BIN)/python -c 'import site; print(*site.getsitepackages(), sep=";")')
SANITIZERS = -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS

# Builds and runs the C++ tests in build/$(1), with no Python in the build. Eigen is the venv's.
define cpp_tests
	$(BIN)/cmake -S . -B build/$(1) -G Ninja --log-level=WARNING -DCMAKE_PREFIX_PATH="$(PACKAGES)" \
		-DOPSHIFT_TESTS=ON -DOPSHIFT_WERROR=$(WERROR) $(2)
	$(BIN)/cmake --build build/$(1)
	$(BIN)/ctest --test-dir build/$(1) --output-on-failure --parallel 3
endef

.PHONY: demo test test-cpp lint format bench build sanitize portable docs dist clean

demo: build $(VENV)/.demo
	$(BIN)/opshift demo --plot build/demo.png
	@echo "The picture is build/demo.png."

test: test-cpp build $(VENV)/.test
	OPSHIFT_EXAMPLES=$(abspath build/examples) $(BIN)/pytest -q

# The examples get other flags than the library on purpose: that must be safe.
test-cpp: $(VENV)/.build
	$(call cpp_tests,cpp)
	$(BIN)/cmake --install build/cpp --prefix build/prefix
	$(BIN)/cmake -S cpp/examples -B build/examples -G Ninja --log-level=WARNING \
		-DCMAKE_PREFIX_PATH=$(abspath build/prefix) -DCMAKE_CXX_FLAGS=-march=native
	$(BIN)/cmake --build build/examples

sanitize: $(VENV)/.build
	$(call cpp_tests,sanitize,-DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS='$(SANITIZERS)')

portable: $(VENV)/.build
	$(call cpp_tests,portable-$(notdir $(CXX)),-DOPSHIFT_OPENMP=OFF -DOPSHIFT_X86_DISPATCH=OFF)

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)

format: $(VENV)/.lint
	$(BIN)/clang-format -i $(CPP_FILES)
	$(BIN)/ruff format -q .
	$(BIN)/ruff check -q --fix .

# scikit-sparse needs SuiteSparse's headers. Without it the peer is SciPy.
bench: build $(VENV)/.test
	-$(BIN)/pip install -q 'scikit-sparse<0.5'
	$(BIN)/pytest -q benchmarks --benchmark-columns=min,median,rounds

# An editable install. Run it again after changing C++; it rebuilds only what changed.
build: $(VENV)/.build
	@echo "Building opshift; the first time takes a few minutes."
	$(BIN)/pip install -q --no-build-isolation -e . -Cbuild-dir=build/dev \
		-Ccmake.define.OPSHIFT_WERROR=$(WERROR)

docs: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

dist: $(VENV)/.dist
	rm -rf dist build/unrepaired
	$(BIN)/python -m build --outdir build/unrepaired
	$(BIN)/auditwheel repair --wheel-dir dist build/unrepaired/*.whl
	cp build/unrepaired/*.tar.gz dist

clean:
	rm -rf build dist site

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q 'pip>=25.1'

# One stamp for each dependency group of pyproject.toml.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --group $*
	touch $@
