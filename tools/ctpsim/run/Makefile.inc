# The lab reads scenarios too.
SCENARIO_FILES = \
	tools/ctpsim/run/scenario.c tools/ctpsim/run/scenario.h \
	tools/ctpsim/run/trace.c tools/ctpsim/run/trace.h \
	tools/ctpsim/run/words.c tools/ctpsim/run/words.h

libctpsim_a_SOURCES += $(SCENARIO_FILES) \
	tools/ctpsim/run/event_queue.c tools/ctpsim/run/event_queue.h \
	tools/ctpsim/run/argument.c tools/ctpsim/run/argument.h \
	tools/ctpsim/run/campaign.c \
	tools/ctpsim/run/inspect.c tools/ctpsim/run/inspect.h \
	tools/ctpsim/run/liar.c tools/ctpsim/run/liar.h \
	tools/ctpsim/run/method.c tools/ctpsim/run/method.h \
	tools/ctpsim/run/campaign_plan.c tools/ctpsim/run/campaign_plan.h \
	tools/ctpsim/run/campaign_reach.c tools/ctpsim/run/campaign_reach.h \
	tools/ctpsim/run/campaign_run.c tools/ctpsim/run/campaign_run.h \
	tools/ctpsim/run/campaign_vary.c \
	tools/ctpsim/run/progress.c tools/ctpsim/run/progress.h \
	tools/ctpsim/run/run.c \
	tools/ctpsim/run/scenario_write.c \
	tools/ctpsim/run/sources.c tools/ctpsim/run/sources.h \
	tools/ctpsim/run/summary.c tools/ctpsim/run/summary.h \
	tools/ctpsim/run/trial.c tools/ctpsim/run/trial.h \
	tools/ctpsim/run/world.c tools/ctpsim/run/world.h
