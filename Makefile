# Needs only Python 3.11+, make and a C compiler: each target sets up .venv first.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# setup.py writes parameters/compiled.* from the constants, so those files are no sources.
CYTHON := $(shell find ipm_plugin \( -name '*.pyx' -o -name '*.px[di]' \) ! -path '*/parameters/compiled.*')
CONSTANTS := $(addprefix ipm_plugin/parameters/,promises.py costs.py tuning.py)
KERNELS := $(CYTHON) $(CONSTANTS) $(shell find ipm_plugin -name '*.h')
ifeq ($(IPM_BOUNDS_CHECK),1)
SANITIZER = ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)"
endif

.PHONY: demo test lint docs clean

demo: $(VENV)/built
	$(BIN)/python examples/demo_cvxpy.py
	$(BIN)/python examples/demo_svm.py
	$(BIN)/python examples/demo_pyomo.py

test: $(VENV)/dev
	$(SANITIZER) $(BIN)/pytest -q $(ARGS)

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy ipm_plugin adapters
	@echo cython-lint
	@PATH="$(BIN):$$PATH" cython-lint $(CYTHON)

docs: $(VENV)/dev
	$(BIN)/mkdocs build --strict

clean:
	rm -rf $(VENV) build dist site *.egg-info ipm_plugin/parameters/compiled.pxd ipm_plugin/parameters/compiled.pyx
	find ipm_plugin -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/built: pyproject.toml setup.py $(KERNELS) | $(BIN)/python
	@rm -f $@
	@echo "Installing the dependencies and compiling the kernels; the log is $@.log"
	@($(BIN)/python -m pip install -v -e ".[all]" 2>&1 && touch $@) | tee $@.log | grep -E '^ *\[ *[0-9]+/[0-9]+\]' || true
	@test -f $@ || (tail -n 40 $@.log; exit 1)

# The test tools are read from pyproject.toml, so that the kernels are not compiled a second time.
$(VENV)/dev: $(VENV)/built
	$(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['dev'], sep='\n')" > $@.txt
	$(BIN)/python -m pip install -q -r $@.txt
	touch $@
