# Three noisy shots over two dipping reflectors, migrated at four control factors
OUT ?= .

$(OUT)/demo.png:
	@mkdir -p $(OUT)
	st-synth --model takeda-dipping --shots 20,40,60 --receivers 1:89:2 --no-first-arrivals --noise 0.15 \
	| st-filter --band 5:12 \
	| st-csp-migrate --model takeda-dipping --x 0:90:0.25 --z 0:45:0.25 -F 1,5,20,80 --normalise-fold \
	| st-plot -o $@
	@echo "The picture is $(abspath $@)"

.PHONY: $(OUT)/demo.png
