# Where the corpus and the peers' benchmark script are kept; neither is part of the project.
SHARED ?= ../shared
# Passed to cargo by `make run`, as in: make run FEATURES=jack-midi
FEATURES ?=
# Passed to the demo by `make run`, as in: make run ARGS="keys --buffer 128"
ARGS ?=
# Where `make run` serves the stage page; empty for nowhere.
STAGE ?= 8470
# Where `make install` puts bin/ and share/.
PREFIX ?= $(HOME)/.local

# Set to anything, `make run`, `install` and `dist` build without Ableton Link and so without the GPL.
export WITHOUT_LINK ?=

# The tests play MIDI through JACK, which needs no hardware.
TEST = cargo test --locked --workspace --features jack-midi
# These play on a JACK server in real time, so they get the machine to themselves.
LIVE = jack:: kills:: link:: midi:: soak:: osc::a_recorded_take
RELEASE = --locked --release $(if $(WITHOUT_LINK),--no-default-features) --features "$(FEATURES)"
# `make run` names the studio too, though it does not build it. The libraries then get the same
# features as in `make install`, which need not compile them again.
PROGRAMS = -p bunraku -p bunraku-studio
SERVED = $(if $(findstring --stage,$(ARGS)),,$(if $(STAGE),--stage $(STAGE)))
# A kind in a crate outside the workspace. The conformance suite plays it.
EXAMPLE = examples/kinds/Cargo.toml
SHOWN = --ignored --nocapture --test-threads 1
EIGSH = $(abspath $(SHARED))/bench/eigsh.py
ONNX_RUNTIME = ORT_DISABLE_TELEMETRY=1 ORT_DYLIB_PATH="$$(sh scripts/onnx-runtime.sh "$(CURDIR)/target/onnxruntime")"
# Whether ONLY is empty, or fits one of the patterns.
wanted = $(if $(ONLY),$(filter $(1),$(ONLY)),all)
STUDIO_TESTS = cargo test --locked --release -p bunraku-studio
STUDIO = cargo run --locked --release -p bunraku-studio --

.PHONY: run page page-if-possible install dist test node lint semver corpus fuzz soak installs desktops cross bench figures docs hrtf face handbell
.PHONY: setup-build setup-test setup-bench setup-desktops setup-cross

run: setup-build page-if-possible
	cargo build $(RELEASE) $(PROGRAMS) --bin bunraku
	"$${CARGO_TARGET_DIR:-target}/release/bunraku" demo --from patches $$(test ! -f stage/dist/index.html || echo $(SERVED)) $(ARGS)

page:
	@sh scripts/page.sh

page-if-possible:
	@sh scripts/page.sh || echo 'Going on without building the page.' >&2

install: setup-build page-if-possible
	cargo build $(RELEASE) $(PROGRAMS)
	sh scripts/install.sh "$(DESTDIR)$(PREFIX)"
	@echo 'Installed in $(PREFIX)/bin. With that on your PATH, try: bunraku demo'

dist: setup-build page
	cargo build $(RELEASE) $(PROGRAMS)
	sh scripts/dist.sh

# Many tests wait for a clock or a terminal, so more threads than cores pay.
test: lint
	$(TEST) -- --test-threads 4 $(addprefix --skip ,$(LIVE))
	$(TEST) -- --test-threads 1 $(LIVE)
	npm --prefix stage test

node: setup-build
	cargo test --locked -p bunraku-nodes --test suite -- $(ONLY)

semver: setup-build
	sh scripts/semver.sh

lint: setup-test
	@sh scripts/page.sh
	npm --prefix stage run lint
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets --features jack-midi -- -D warnings
	cargo clippy --locked --workspace --bin bunraku --no-default-features -- -D warnings
	cargo fmt --manifest-path $(EXAMPLE) --check
	cargo clippy --locked --manifest-path $(EXAMPLE) --target-dir target/example -- -D warnings

corpus figures: export BUNRAKU_CORPUS = $(abspath $(SHARED))/corpus
corpus: setup-test
	@sh scripts/page.sh
	$(TEST) --test suite -- --ignored --show-output corpus:: corpus_strikes corpus_object
	$(ONNX_RUNTIME) $(TEST) --lib --bin bunraku-studio -- --ignored --show-output on_onnx_runtime corpus_transfer
	npm --prefix stage run corpus

# The tests of damaged files, with many more cases and new ones each time.
fuzz: setup-test
	PROPTEST_CASES=$(or $(CASES),10000) PROPTEST_RNG_SEED=$(or $(SEED),$(shell date +%s)) $(TEST) --no-fail-fast -- damage corrupted any_text

# Twenty minutes live and eight hours offline, side by side. The rest would upset their figures for memory.
soak: setup-test
	@sh scripts/page.sh
	cargo test --locked --release --features jack-midi --test suite -- --ignored --nocapture \
		soak::twenty_minutes show::eight_hours
	cargo test --locked --release --features jack-midi --test suite -- $(SHOWN) bars:: kills::fifty

# What `make run` builds, on PulseAudio, PipeWire, a busy JACK server and ALSA. It needs Debian or Ubuntu.
desktops: setup-test setup-desktops page-if-possible
	sh scripts/desktops.sh "$(CURDIR)/target/desktops"
	cargo build --locked --release
	BUNRAKU_DESKTOPS="$(CURDIR)/target/desktops" BUNRAKU_RELEASE="$(CURDIR)/target/release/bunraku" \
		$(TEST) --test suite desktops::$(ONLY) -- $(SHOWN)

# `make cross ONLY=windows` runs one of windows, macos and arm.
cross: setup-cross
	sh scripts/cross.sh $(ONLY)

installs: setup-test
	sh scripts/try-installs.sh

# `make bench ONLY=fm` runs one part.
bench: $(if $(wildcard $(SHARED)/bench/peers.py),setup-bench,setup-test)
	@sh scripts/page.sh
	BUNRAKU_PEERS="$(abspath $(SHARED))/bench/peers.py" cargo bench --locked --bench engine -- $(ONLY)
	$(if $(call wanted,face),$(ONNX_RUNTIME) cargo bench --locked --bench engine -- face)
	$(if $(call wanted,object),$(if $(wildcard $(EIGSH)),BUNRAKU_EIGSH="$(EIGSH)" PYTHONPATH="$(CURDIR)/target/scipy") \
		$(STUDIO_TESTS) --bins checks::bench -- $(SHOWN) $(if $(wildcard $(EIGSH)),,--skip scipy))
	$(if $(call wanted,transfer),$(STUDIO_TESTS) --bins bench_transfer -- $(SHOWN))

# `make figures ONLY=sidebands` runs one. The studio's train and time, so they need the release build.
figures: setup-test
	@sh scripts/page.sh
	$(TEST) --test suite figures::$(ONLY) -- $(SHOWN)
	$(if $(call wanted,follower),BUNRAKU_WHOLE=1 $(TEST) --test suite corpus::follower -- $(SHOWN))
	$(if $(call wanted,transfer),$(TEST) --bin bunraku-studio -- figures_transfer corpus_transfer $(SHOWN))
	$(if $(call wanted,hrtf% spikes%),$(STUDIO_TESTS) --bins figures::$(ONLY) -- $(SHOWN))
	$(if $(call wanted,face% modal% spikes%),$(STUDIO_TESTS) --test suite figures_$(ONLY) -- $(SHOWN))
	$(if $(call wanted,object%),$(STUDIO_TESTS) figures_$(or $(ONLY),object) -- $(SHOWN))
	$(if $(call wanted,tests),$(TEST) -- --nocapture --test-threads 1 $(MATCHING))
	$(if $(ONLY),,$(MAKE) corpus)

# Remakes the studio's built-in generator and, from it, Binaural's built-in set.
hrtf: setup-build
	$(STUDIO) hrtf train "$(SHARED)/corpus/hrtf/cipic" -o studio/src/hrtf/model/cipic.safetensors \
		--notice "From the CIPIC HRTF Database. Copyright (c) 2001 The Regents of the University of California. All Rights Reserved"
	$(STUDIO) hrtf export --delay-apart -o nodes/src/space/average.sofa

# Remakes Face's two built-in models. The tests measure the mouth on the takes that are left out.
face: setup-build
	$(STUDIO) face mouth "$(SHARED)/corpus/face/facegood" --without 1114_2_03,1114_3_16 -o nodes/src/face/mouth.weights
	rm -rf target/face-takes
	$(STUDIO) face generate target/face-takes --songs 36
	$(STUDIO) face train target/face-takes --epochs 26 -o nodes/src/face/singer.onnx

# Remakes Modal's built-in handbell, from a mesh and two strikes that it leaves in target/handbell.
handbell: setup-build
	sh scripts/handbell.sh target/handbell cargo run --locked --release -q --
	$(STUDIO) object design target/handbell/design.ron -o target/handbell/model.ron --restart --headless --trials 500
	cp target/handbell/model.ron nodes/src/modal/handbell.ron

docs: setup-build
	cargo run --locked -q -- nodes --markdown > docs/nodes.md.new
	mv docs/nodes.md.new docs/nodes.md

setup-build setup-test setup-bench setup-desktops setup-cross:
	@sh scripts/setup.sh $(@:setup-%=%)
