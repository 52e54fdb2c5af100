# Below the prefix, where systemd and udev also look for /usr/local.
unitdir = $(prefix)/lib/systemd/system
nodist_unit_DATA = contrib/system/ctpd.service
udevrulesdir = $(prefix)/lib/udev/rules.d
dist_udevrules_DATA = contrib/system/60-ctpd.rules
sysusersdir = $(prefix)/lib/sysusers.d
dist_sysusers_DATA = contrib/system/ctpd-user.conf

contrib/system/ctpd.service: contrib/system/ctpd.service.in Makefile
	$(AM_V_GEN)$(MKDIR_P) contrib/system && \
		sed 's|[@]sbindir[@]|$(sbindir)|' \
		$(srcdir)/contrib/system/ctpd.service.in >$@
CLEANFILES += contrib/system/ctpd.service

confexamplesdir = $(docdir)/examples
dist_confexamples_DATA = \
	contrib/examples/chrony.conf \
	contrib/examples/ctpd.conf \
	contrib/examples/ntp.conf \
	contrib/examples/ntp.toml

EXTRA_DIST += \
	contrib/build-deb \
	contrib/check \
	contrib/common.sh \
	contrib/debian \
	contrib/demo \
	contrib/fetch-daemons \
	contrib/lint \
	contrib/system/ctpd.service.in
