# Everything is installed into .venv; nothing else on the machine changes. `make PYTHON=python3.12` picks a Python.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
UV := .venv-uv/bin/uv
COMPILE := -c "import openquake.calculators.base"
NOTICE := @echo "The OpenQuake engine compiles itself on its first import, which takes about two minutes."

.PHONY: demo docs test test-browser lint test-3.26 test-oldest ci-tests ci-others bench

demo: .venv/installed
	$(BIN)/hazdur example southern-california out/demo --overwrite
	$(BIN)/hazdur run out/demo/job.ini -o out/demo/results --overwrite
	$(BIN)/hazdur example southern-california-design out/demo/amplitude --overwrite
	$(BIN)/hazdur run out/demo/amplitude --duration "DUR(1.1)" --duration-model DurationSpectrum2026 \
		--min-shaking PGA=0.2 -o out/demo/spectrum --overwrite
	$(BIN)/hazdur plot out/demo/results out/demo/spectrum -o out/demo/uniform-hazard.png --overwrite
	$(BIN)/hazdur conditional out/demo/amplitude --given "SA(1.0)" --return-period 475,2475 --duration D5-75 \
		--duration-tree standard -o out/demo/design --overwrite
	$(BIN)/hazdur plot out/demo/design --figure fractiles --fractile 0.95 -o out/demo/band.png --overwrite
	$(BIN)/hazdur plot out/demo/design out/demo/results out/demo/spectrum -o out/demo/maps.png --overwrite
	$(BIN)/hazdur conditional out/demo/amplitude --site=-118.25,34.05 --given "SA(1.0)" --return-period 2475 \
		--duration D5-75 --duration-tree standard --periods 0.1,0.2,0.3,0.5,0.75,1,1.5,2,3 -o out/demo/target --overwrite
	$(BIN)/hazdur example made-up-catalogue out/demo/catalogue --overwrite
	$(BIN)/hazdur select out/demo/target out/demo/catalogue/made-up-catalogue.csv -n 11 -o out/demo/suite --overwrite
	$(BIN)/hazdur example concrete-frame out/demo/frame --overwrite
	$(BIN)/hazdur risk out/demo/frame --given "SA(1.71)" --ida out/demo/frame/concrete-frame-ida.csv \
		--reference-duration 5 -o out/demo/risk --overwrite
	@echo
	@echo "In out/demo:"
	@echo "  uniform-hazard.png    how long damaging shaking lasts, by the 1994 model and by our own"
	@echo "  results/report.html   the first of those maps, to explore"
	@echo "  maps.png, band.png    the design map beside those two, and beside its 95% fractile"
	@echo "  target/report.html    the report for a site in Los Angeles"
	@echo "  suite/report.html     a suite for that site, of MADE-UP records"
	@echo "  risk/report.html      what duration does to a concrete frame's risk of collapse"

# Any warning fails the build, and so does a link to a missing page or anchor.
docs: .venv/tools
	$(BIN)/mkdocs build
	@echo "The manual is out/manual/index.html"

test: .venv/tools
	$(BIN)/pytest -q -n 2 --durations 10

# Needs Chromium, its driver and PDF tools: apt-get install chromium chromium-driver poppler-utils
test-browser: docs
	$(BIN)/pytest -q $(wildcard tests/browser/test_*.py)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --quiet --exclude "*.md" .
	$(BIN)/mypy
	$(BIN)/lint-imports

# hazdur is installed by the very lines that docs/openquake.md gives for an existing 3.26 environment.
# PYTHONSAFEPATH keeps subprocesses from importing the checkout instead, whose kernels another numba has cached.
test-3.26: .venv-3.26/engine
	sed -n '/^pip install --no-deps/,/^```/p' docs/openquake.md | grep -v '^```' > .venv-3.26/recipe.sh
	PATH="$(CURDIR)/.venv-3.26/bin:$$PATH" PIP_CONSTRAINT=.ci/constraints-3.26.txt PIP_QUIET=2 PIP_NO_COMPILE=0 \
		sh -e .venv-3.26/recipe.sh
	PYTHONSAFEPATH=1 .venv-3.26/bin/pytest -q -p no:cacheprovider @.ci/tests-3.26.txt

# Every dependency at the oldest version that pyproject.toml allows. The engine runs uncompiled (see tests/conftest.py),
# and our own kernels are compiled by the oldest numba into a cache of their own.
test-oldest: .venv-oldest/installed
	UNCOMPILED_ENGINE=1 NUMBA_CACHE_DIR=$(CURDIR)/.venv-oldest/numba \
		.venv-oldest/bin/pytest -q -p no:cacheprovider --disable-warnings @.ci/tests-oldest.txt

# The two queues of .ci/run.
ci-tests:
	$(MAKE) -j 1 test docs test-browser

ci-others:
	$(MAKE) -j 1 lint test-oldest test-3.26

bench: .venv/tools
	$(BIN)/python benchmarks/sampling.py
	$(BIN)/python benchmarks/records.py
	$(BIN)/python benchmarks/hazard.py
	$(BIN)/python benchmarks/design_map.py
	$(BIN)/python benchmarks/risk_map.py
	$(BIN)/python benchmarks/cache.py
	$(BIN)/python benchmarks/threads.py
	$(BIN)/python benchmarks/duration_tree.py
	$(BIN)/python benchmarks/large_trees.py
	$(BIN)/python benchmarks/not_poisson.py
	$(BIN)/python benchmarks/merging.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	$(NOTICE)
	$(BIN)/python $(COMPILE)
	touch $@

.venv/tools: .venv/installed
	$(INSTALL) -e ".[dev]"
	touch $@

$(UV): constraints.txt
	$(PYTHON) -m venv .venv-uv
	.venv-uv/bin/python -m pip install --quiet --disable-pip-version-check -c constraints.txt uv
	touch $@

# An environment as a user of engine 3.26 has it, without hazdur. That engine demands a GDAL that pip cannot build, but
# runs hazard without it; uv can override the demand. It is only for tests, so it is compiled with less optimisation.
.venv-3.26/engine: pyproject.toml .ci/constraints-3.26.txt | $(UV)
	$(PYTHON) -m venv --clear .venv-3.26
	echo 'gdal; sys_platform == "never"' > .venv-3.26/overrides.txt
	$(UV) pip install --quiet --python .venv-3.26/bin/python --override .venv-3.26/overrides.txt \
		-c .ci/constraints-3.26.txt openquake.engine pytest hypothesis
	$(NOTICE)
	NUMBA_OPT=1 .venv-3.26/bin/python $(COMPILE)
	touch $@

.venv-oldest/installed: pyproject.toml constraints.txt .ci/oldest.py | $(UV)
	$(PYTHON) -m venv --clear --without-pip .venv-oldest
	$(PYTHON) .ci/oldest.py > .venv-oldest/constraints.txt
	$(UV) pip install --quiet --python .venv-oldest/bin/python -c .venv-oldest/constraints.txt \
		-e ".[obspy]" pytest hypothesis
	touch $@
