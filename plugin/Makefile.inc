sbin_PROGRAMS += plugin/ctpd
plugin_ctpd_SOURCES = plugin/supervisor/main.c
plugin_ctpd_LDADD = $(DAEMON_LIBS)
