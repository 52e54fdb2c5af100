# Tests in a QEMU guest. `ONLY=WORD` runs those whose names have that word.
VM_RUN = CTP_BUILD=$(abs_builddir) $(srcdir)/tests/vm/run

tests/vm/carrier.so: tests/vm/carrier.c
	$(AM_V_CC)$(MKDIR_P) tests/vm && $(CC) -O2 -shared -fPIC -I$(srcdir) \
		-o $@ $(srcdir)/tests/vm/carrier.c

.PHONY: check-vm check-package
check-vm: all tests/vm/carrier.so
	$(VM_RUN) test_kernel $(ONLY)
	$(VM_RUN) test_nics $(ONLY)
	$(VM_RUN) test_phc $(ONLY)

check-package: all tests/vm/carrier.so
	$(VM_RUN) test_install $(ONLY)

clean-local: clean-module
.PHONY: clean-module
clean-module:
	rm -rf tests/vm/module-build

CLEANFILES += tests/vm/carrier.so
EXTRA_DIST += \
	tests/vm/agent \
	tests/vm/build-module \
	tests/vm/carrier.c \
	tests/vm/fetch-kernel \
	tests/vm/fetch-root \
	tests/vm/init \
	tests/vm/module/stampnic.c \
	tests/vm/run \
	$(patsubst $(srcdir)/%,%,$(wildcard $(srcdir)/tests/vm/*.py))
