dist_man_MANS += \
	docs/ctp_now.3 \
	docs/ctpc.1 \
	docs/ctpd.8 \
	docs/ctpd.conf.5 \
	docs/ctpsim.1

nobase_dist_doc_DATA += \
	docs/compare.md \
	docs/daemon.md \
	docs/development.md \
	docs/error-bound.md \
	docs/faq.md \
	docs/figures.md \
	docs/fleet.md \
	docs/glossary.md \
	docs/gpsd.md \
	docs/hardware.md \
	docs/how-it-works.md \
	docs/install.md \
	docs/islands.md \
	docs/lab.md \
	docs/lab.svg \
	docs/mesh.md \
	docs/monitoring.md \
	docs/paper.md \
	docs/protocol.md \
	docs/receiver.md \
	docs/security.md
