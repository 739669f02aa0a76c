PYTHON ?= python3
VENV ?= .venv
BUILD ?= build
# ON links the Python module to the library that test-cpp installs, so that it is compiled once.
PREBUILT ?= OFF
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
SHELL := bash
.SHELLFLAGS := -o pipefail -c

CPP_FILES = $(shell find cpp src -name '*.cpp' -o -name '*.hpp')
WERROR = $(if $(CI),ON,OFF)
PYTEST_FLAGS ?= -n auto --maxprocesses 4 --dist worksteal
# Tests run side by side, so idle threads must not spin.
test test-cpp test-python: export OMP_WAIT_POLICY = passive
test test-python: export OPENBLAS_NUM_THREADS = 1
PIP_CHATTER = ^ *(Requirement already|Using |Looking in |Link requires|Removing |Created wheel|Stored in|-- )
PACKAGES = $$($(BIN)/python -c 'import site; print(*site.getsitepackages(), sep=";")')
SANITIZERS = -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS

# Each platform's options, and what runs its programs. Windows has plain threads, as its wheels do.
PLATFORMS = gcc clang aarch64 mingw
gcc_OPTIONS = -DCMAKE_CXX_COMPILER=g++
clang_OPTIONS = -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_CXX_FLAGS=-stdlib=libc++
aarch64_OPTIONS = -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_SYSTEM_NAME=Linux
aarch64_RUNNER = qemu-aarch64
mingw_OPTIONS = -DCMAKE_CXX_COMPILER=x86_64-w64-mingw32-g++-posix -DCMAKE_SYSTEM_NAME=Windows \
	-DCMAKE_EXE_LINKER_FLAGS=-static -DOPSHIFT_OPENMP=OFF
mingw_RUNNER = wine

# Builds and runs the C++ tests in $(BUILD)/$(1), with no Python in the build. Eigen is the venv's.
define cpp_tests
	$(BIN)/cmake -S . -B $(BUILD)/$(1) -G Ninja --log-level=WARNING -DCMAKE_PREFIX_PATH="$(PACKAGES)" \
		-DOPSHIFT_TESTS=ON -DOPSHIFT_WERROR=$(WERROR) $(2)
	$(BIN)/cmake --build $(BUILD)/$(1)
	$(BIN)/ctest --test-dir $(BUILD)/$(1) --output-on-failure --parallel 3
endef

.PHONY: demo test test-cpp test-python test-lowest lint format bench build
.PHONY: sanitize portable platforms $(PLATFORMS:%=platform-%) docs dist clean

demo: build $(VENV)/.demo
	$(BIN)/opshift demo --plot $(BUILD)/demo.png
	@echo "The picture is $(BUILD)/demo.png."

test: export OPSHIFT_EXAMPLES = $(abspath $(BUILD)/examples)
test: test-cpp build $(VENV)/.test
	$(BIN)/pytest -q $(PYTEST_FLAGS)

test-python: build $(VENV)/.test
	$(BIN)/pytest -q $(PYTEST_FLAGS)

# Old libraries call what their own dependencies have since deprecated, so that is no error here.
test-lowest:
	mkdir -p $(BUILD)/lowest
	python=$$($(PYTHON) .ci/versions.py oldest) && \
	$(PYTHON) .ci/versions.py bounds > $(BUILD)/lowest/bounds.txt && \
	$(MAKE) test-python PYTHON="$$python" BUILD=$(BUILD)/lowest VENV=$(BUILD)/lowest/venv \
		PIP_FLAGS='-c $(BUILD)/lowest/bounds.txt' \
		PYTEST_FLAGS='$(PYTEST_FLAGS) -W ignore::DeprecationWarning'

# The examples get other flags than the library on purpose: that must be safe.
test-cpp: $(VENV)/.build
	$(call cpp_tests,cpp)
	$(BIN)/cmake --install $(BUILD)/cpp --prefix $(BUILD)/prefix
	$(BIN)/cmake -S cpp/examples -B $(BUILD)/examples -G Ninja --log-level=WARNING \
		-DCMAKE_PREFIX_PATH=$(abspath $(BUILD)/prefix) -DCMAKE_CXX_FLAGS=-march=native
	$(BIN)/cmake --build $(BUILD)/examples

sanitize: $(VENV)/.build
	$(call cpp_tests,sanitize,-DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS='$(SANITIZERS)')

portable: $(VENV)/.build
	$(call cpp_tests,portable-$(notdir $(CXX)),-DOPSHIFT_OPENMP=OFF -DOPSHIFT_X86_DISPATCH=OFF)

# Needs Debian's clang, libc++-dev, libc++abi-dev, libomp-dev, g++-aarch64-linux-gnu, qemu-user,
# g++-mingw-w64-x86-64-posix and wine. GCC's seeded results are the reference for the others.
platforms: $(PLATFORMS:%=platform-%)
	@echo "NEON multiply-adds in the aarch64 kernels, which must have some:"
	@find $(BUILD)/platforms/aarch64 -name table.cpp.o | xargs aarch64-linux-gnu-objdump -d | \
		grep -cE 'fml[as]\s+v[0-9]+\.2d'
$(filter-out %-gcc,$(PLATFORMS:%=platform-%)): platform-gcc
platform-%: WERROR = ON
platform-%: export OMP_WAIT_POLICY = passive
platform-aarch64: export QEMU_LD_PREFIX = /usr/aarch64-linux-gnu
platform-mingw: export WINEPREFIX = $(abspath $(BUILD)/platforms/wine)
platform-mingw: export WINEDEBUG = -all
platform-mingw: | $(BUILD)/platforms/wine
# Tests that start side by side would race to make it.
$(BUILD)/platforms/wine:
	mkdir -p $(@D) && wineboot --init
# Without precompiled headers, each file must include what it uses, in every standard library.
$(PLATFORMS:%=platform-%): platform-%: $(VENV)/.build
	$(call cpp_tests,platforms/$*,$($*_OPTIONS) -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON \
		$(if $($*_RUNNER),-DCMAKE_CROSSCOMPILING_EMULATOR=$($*_RUNNER)))
	$($*_RUNNER) $(BUILD)/platforms/$*/cpp/tests/opshift_seeded$(if $(filter mingw,$*),.exe) \
		$(if $(filter gcc,$*),>) $(BUILD)/platforms/seeded.txt

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)

format: $(VENV)/.lint
	$(BIN)/clang-format -i $(CPP_FILES)
	$(BIN)/ruff format -q .
	$(BIN)/ruff check -q --fix .

# CHOLMOD needs SuiteSparse's headers, and PARDISO an x86 CPU. A peer that is missing is left out.
bench: build $(VENV)/.test $(VENV)/.bench
	-$(BIN)/pip install -q 'scikit-sparse<0.5'
	-$(BIN)/pip install -q pypardiso
	-$(BIN)/pip install -q porespy openpnm
	$(BIN)/pytest -q benchmarks --benchmark-columns=min,median,rounds
	$(BIN)/python benchmarks/voxels.py
	$(BIN)/python benchmarks/solids.py

# An editable install. Run it again after changing C++; it rebuilds only what changed.
build: $(VENV)/.build $(if $(filter ON,$(PREBUILT)),test-cpp)
	@echo "Building opshift; the first time takes a few minutes."
	@$(BIN)/pip install -v $(PIP_FLAGS) --no-build-isolation -e . -Cbuild-dir=$(BUILD)/dev \
		-Ccmake.define.OPSHIFT_WERROR=$(WERROR) \
		-Ccmake.define.OPSHIFT_PREBUILT=$(if $(filter ON,$(PREBUILT)),$(abspath $(BUILD)/prefix),OFF) \
		2>&1 | grep --line-buffered -Ev '$(PIP_CHATTER)'

docs: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

dist: $(VENV)/.dist
	rm -rf dist $(BUILD)/unrepaired
	$(BIN)/python -m build --outdir $(BUILD)/unrepaired
	$(BIN)/auditwheel repair --wheel-dir dist $(BUILD)/unrepaired/*.whl
	cp $(BUILD)/unrepaired/*.tar.gz dist

clean:
	rm -rf $(BUILD) dist site

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q 'pip>=25.1'

# One stamp for each dependency group of pyproject.toml.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q $(PIP_FLAGS) --group $*
	touch $@
