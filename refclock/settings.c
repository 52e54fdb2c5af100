#include "refclock/settings.h"

struct receiver_settings receiver_settings_default(void)
{
	return (struct receiver_settings){ .latency_max = 0.95 };
}

unsigned baud_standard(unsigned index)
{
	static const unsigned rates[] = { 1200,	  2400,	  4800,	 9600,
					  19200,  38400,  57600, 115200,
					  230400, 460800, 921600 };

	return index < sizeof rates / sizeof *rates ? rates[index] : 0;
}

bool baud_supported(unsigned baud)
{
	for (unsigned i = 0; baud_standard(i); i++)
		if (baud_standard(i) == baud)
			return true;
	return false;
}

const char *parity_name(enum parity parity)
{
	static const char *const names[] = { "auto", "none", "odd", "even" };

	return (unsigned)parity <= PARITY_EVEN ? names[parity] : "unknown";
}

const char *modem_line_name(enum modem_line line)
{
	static const char *const names[] = { "dcd", "cts", "dsr", "ri" };

	return (unsigned)line <= MODEM_RI ? names[line] : "unknown";
}

const char *edge_name(enum edge edge)
{
	static const char *const names[] = { "auto", "assert", "clear" };

	return (unsigned)edge <= EDGE_CLEAR ? names[edge] : "unknown";
}
