PYTHON ?= python3
BIN := .venv/bin
export ORT_DISABLE_TELEMETRY := 1

.PHONY: bench install demo pretrain test test-slow lint

install: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "phasecast needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[train,demo,cluster,dev]'
	touch $@

demo: install
	$(BIN)/phasecast demo

test: install
	$(BIN)/pytest -n 2 --dist loadfile

test-slow: install
	$(BIN)/pytest -m slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The peers are heavy, so they get an environment of their own. `make bench ONLY=speed` runs bench_speed.py alone.
.venv-bench/installed: pyproject.toml
	test -x .venv-bench/bin/pip || $(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet --editable '.[train,bench]'
	touch $@

bench: .venv-bench/installed
	@set -e; for file in tests/benchmarks/bench_$(or $(ONLY),*).py; do \
		OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv-bench/bin/python -m tests.benchmarks.$$(basename $$file .py); \
	done

# The network's weights, from simulated feeders alone: about an hour on one core, in an environment with PyTorch.
pretrain:
	test -x .venv-pretrain/bin/pip || $(PYTHON) -m venv .venv-pretrain
	.venv-pretrain/bin/pip install --quiet --editable '.[pretrain]'
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv-pretrain/bin/python -m phasecast_trainer.pretrained.pretrain \
		$(or $(OUT),trainer/phasecast_trainer/pretrained/weights.npz) $(if $(STEPS),--steps $(STEPS))

# The gateway's package, in dist/: make deb [ARCH=amd64|armhf] [GATEWAY_PYTHON=3.13] [REVISION=2]
.PHONY: deb test-arm
deb:
	$(PYTHON) deploy/build_deb.py --arch $(or $(ARCH),arm64) $(GATEWAY_PYTHON:%=--python %) --revision $(or $(REVISION),1)

# Both kinds of ARM, or one: make test-arm [ARCH=arm64|armhf]
test-arm: install
	@for program in apt-get dpkg-deb cpio qemu-system-aarch64 qemu-system-arm; do command -v $$program >/dev/null || { \
		echo "make test-arm needs Debian 12 or later, and: sudo apt-get install qemu-system-arm cpio" >&2; exit 2; }; done
	set -e; for arch in $(or $(ARCH),arm64 armhf); do \
		test build/$$arch/root.cpio -nt tests/deploy/make_guest.sh || tests/deploy/make_guest.sh $$arch build/$$arch; \
		ARCH=$$arch $(BIN)/pytest -x -v -rP tests/deploy/on_arm.py; \
	done
