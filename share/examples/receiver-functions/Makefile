# Ten shots and ten earthquakes under an ocean-bottom line, from elastic modelling to one stacked image
#
# The experiment of Tsujimoto et al. (2011). Its 10 Hz and 10 m grid would be 240 times the work, so
# the frequency and the grid are scaled together. `make SIZE=small` has four sources, and takes some seconds.
SHELL = bash
.SHELLFLAGS = -eo pipefail -c
PYTHON ?= $(firstword $(wildcard $(dir $(realpath $(shell command -v seistools)))python3) python3)

ifeq ($(SIZE),small)
FREQUENCY = 0.8
STEP = 0.125
GAUSS = 5
SHOTS = -10,130
ANGLES = -14,14
else
FREQUENCY = 1.6
STEP = 0.0625
GAUSS = 8
SHOTS = -20,-15,-10,-5,0,120,125,130,135,140
ANGLES = -18.4,-14,-9.5,-4.8,-2.4,2.4,4.8,9.5,14,18.4
endif

MODEL = st-fdmod --model model.csv --x=-24:144:$(STEP) --z 0:15:$(STEP) --receivers 0.5:119.5:1 \
	--frequency $(FREQUENCY) --interval 0.02
# The window ends before the first reverberation of the water, 5.3 s after P.
DECONVOLVE = st-rfunc --method wiener --gauss $(GAUSS) --window=-1.5:4 --taper 0.1
MIGRATE = st-fkmig --mode ps --model model.csv --x 0:120:0.5 --z 0:16:0.05 --mute 0.3
IMAGES = shots earthquakes together

all: $(IMAGES:%=%.png) model.png shot.png check

check: $(IMAGES:%=%.nc)
	$(PYTHON) check.py $(FREQUENCY) $(IMAGES:%=%.nc)

shots.sgy: model.csv
	$(MODEL) --shots=$(SHOTS) --shot-depth 0.1 --length 36 -o $@

earthquakes.sgy: model.csv
	$(MODEL) --plane-waves=$(ANGLES) --length 18 -o $@

# From 45 km on, the head wave of the half-space is alone in the window.
shots-rf.sgy: shots.sgy
	st-select -w 'abs(offset_km) > 45' $< | $(DECONVOLVE) --keep-slope reference -o $@

earthquakes-rf.sgy: earthquakes.sgy
	$(DECONVOLVE) $< -o $@

shots.nc: shots-rf.sgy
earthquakes.nc: earthquakes-rf.sgy
together.nc: shots-rf.sgy earthquakes-rf.sgy
$(IMAGES:%=%.nc):
	$(MIGRATE) $^ -o $@

%.png: %.nc
	st-plot $< --title $* --exaggeration 3 -o $@

model.png: model.csv
	st-plot $< --exaggeration 3 -o $@

shot.png: shots.sgy
	st-select -w 'shot == 1' $< | st-plot --reduce 6 --time=3:14 --panels channel -o $@

.PHONY: all check
