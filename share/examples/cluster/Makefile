# One migration in shards, with make -j or as a Slurm array
#
#   make -j 4      runs the shards here. Delete one, and only that is run again.
#   make slurm     submits them with a dependent merge. Options for sbatch go in SBATCH_* variables.
SHARDS ?= 4
COMMAND = st-csp-migrate shots.sgy --model takeda-dipping --x 0:90:0.5 --z 0:45:0.5 -F 10
PARTS = $(foreach i,$(shell seq 0 $$(($(SHARDS) - 1))),parts-$(SHARDS)/$(i).part)

.PHONY: check slurm

check: image.nc single.nc
	st-info --json image.nc > merged.json
	st-info --json single.nc > single.json
	awk -F '[:,]' '/"sum"/ { sum[n++] = $$2 } END { print "sums:", sum[0], sum[1]; exit !((sum[0] / sum[1] - 1)^2 < 1e-12) }' \
		merged.json single.json

image.nc: $(PARTS)
	st-merge $^ -o $@

parts-$(SHARDS)/%.part: shots.sgy
	@mkdir -p $(@D)
	$(COMMAND) --threads 1 --shard $*/$(SHARDS) -o $@

slurm: shots.sgy
	bash submit.sh $(SHARDS) image.nc $(COMMAND)

single.nc: shots.sgy
	$(COMMAND) -o $@

shots.sgy:
	st-synth --model takeda-dipping --shots 10:80:10 --receivers 1:89:2 --length 18 --no-first-arrivals -o $@
