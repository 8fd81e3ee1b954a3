# Each target sets up what it needs, in a virtual environment of its own making.
#   make demo    the fire-truck story
#   make test    every test, in parallel; ARGS="-k parser" goes to pytest
#   make audit   removes each term of the bounds in turn, and checks that a test fails
#   make bench   every benchmark
#   make lint    ruff, mypy and the import layers
# PYTHON=python3.12 picks the interpreter, and VENV=folder the environment.

# A sourced ROS gets an environment apart, since its rclpy cannot be mixed with pip's.
VENV ?= .venv$(if $(ROS_DISTRO),-$(ROS_DISTRO))
BIN := $(VENV)/bin

EXTRAS_demo := ros
EXTRAS_test := ros,ros-test,carla,commonroad,bags,cluster,test
EXTRAS_audit := bags,test
EXTRAS_bench := ros,ros-test,bags,bench
# mypy checks our calls into whichever libraries it finds, so it gets them all.
EXTRAS_lint := ros,carla,commonroad,bags,cluster,test,lint

.PHONY: demo test audit bench lint clean
.NOTPARALLEL:

demo: $(VENV)/demo.ready
	$(BIN)/python -m stlres_ros demo $(ARGS)

# The tests start hundreds of interpreters, and without cached bytecode each compiles the package.
test: $(VENV)/message-types
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

audit: $(VENV)/audit.ready
	$(BIN)/python test/audit/remove_terms.py $(ARGS)

bench: $(VENV)/bench.ready
	@status=0; for script in $$(grep -l '__main__' benchmarks/*.py); do \
	    printf '\n== %s\n' "$$script"; $(BIN)/python "$$script" || status=1; \
	done; exit $$status

lint: $(VENV)/lint.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv .venv-* build dist install log stlres_demo *.egg-info

$(VENV)/message-types: $(VENV)/test.ready $(wildcard test/support/stack_types/*/*.msg)
	@echo "Generating the tests' message types; the first time takes two minutes"
	@cd test && $(abspath $(BIN))/python -m support.stack_types
	@touch $@

$(VENV)/%.ready: setup.py scripts/prepare_venv.sh
	@PYTHON="$(PYTHON)" sh scripts/prepare_venv.sh "$(VENV)" "$(EXTRAS_$*)"
	@touch $@
