bin_PROGRAMS += tools/ctpsim/ctpsim
tools_ctpsim_ctpsim_SOURCES = tools/ctpsim/commands.h tools/ctpsim/main.c
tools_ctpsim_ctpsim_LDADD = libctpsim.a $(CORE_LIBS) $(JANSSON_LIBS)

scenariodir = $(docdir)/scenarios
dist_scenario_DATA = \
	contrib/scenarios/office.scenario \
	contrib/scenarios/spoof.scenario
dist_scenario_SCRIPTS = contrib/scenarios/make-mesh

libctpsim_a_SOURCES += tools/ctpsim/central.c tools/ctpsim/central.h \
	tools/ctpsim/prng.h
