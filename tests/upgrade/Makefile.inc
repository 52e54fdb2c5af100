# `make check-upgrade` runs this tree beside the last release. $CTP_RELEASE may
# name a build folder of that release, which is otherwise built from git.
.PHONY: check-upgrade
check-upgrade: all
	@CTP_RELEASE=$${CTP_RELEASE:-$$($(srcdir)/contrib/build-last-release)} || \
		test $$? = 77 && \
	export CTP_RELEASE CTP_BUILD=$(abs_builddir) CC='$(CC)' && \
	$(srcdir)/tests/system/run the_first_release && \
	PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=$(abs_srcdir)/tests/system \
		python3 -m unittest discover -b -v -s $(srcdir)/tests/upgrade

EXTRA_DIST += contrib/build-last-release tests/upgrade/test_upgrade.py
