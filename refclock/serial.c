#include "refclock/serial.h"

/* The kernel's own termios: libc's would make calls that vary by version. */
#include <asm/termbits.h>
#include <errno.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>

/* In the order of baud_standard(). */
static const tcflag_t speeds[] = { B1200,   B2400,   B4800,  B9600,
				   B19200,  B38400,  B57600, B115200,
				   B230400, B460800, B921600 };

#define SPEEDS (sizeof speeds / sizeof *speeds)

int serial_configure(int fd, unsigned baud, enum parity parity)
{
	struct termios line;

	if (ioctl(fd, TCGETS, &line) < 0)
		return -1;
	line.c_iflag = line.c_oflag = line.c_lflag = 0;
	/* Without CLOCAL, the end of each pulse would hang the port up. */
	line.c_cflag = CS8 | CREAD | CLOCAL;
	for (unsigned i = 0; i < SPEEDS; i++)
		if (baud_standard(i) == baud)
			line.c_cflag |= speeds[i];
	if (parity == PARITY_ODD)
		line.c_cflag |= PARENB | PARODD;
	else if (parity == PARITY_EVEN)
		line.c_cflag |= PARENB;
	line.c_cc[VMIN] = 1;
	line.c_cc[VTIME] = 0;
	if (ioctl(fd, TCSETS, &line) < 0)
		return -1;
	return ioctl(fd, TCFLSH, TCIFLUSH);
}

/* A control character that a raw line never uses, and that outlives a crash. */
#define MARK_SLOT VEOL2
#define MARK 0xc7

static int serial_mark(int fd, cc_t mark)
{
	struct termios line;

	if (ioctl(fd, TCGETS, &line) < 0)
		return -1;
	line.c_cc[MARK_SLOT] = mark;
	return ioctl(fd, TCSETS, &line);
}

int serial_claim(int fd)
{
	struct termios line;
	int exclusive = 0;

	if (ioctl(fd, TCGETS, &line) < 0 || flock(fd, LOCK_EX | LOCK_NB) < 0) {
		errno = errno == EWOULDBLOCK ? EBUSY : errno;
		return -1;
	}
	/* Root is let into an exclusive port, and has to look for itself. With
	 * the mark but no lock, it was left so by a ctpd that was killed. */
	if (ioctl(fd, TIOCGEXCL, &exclusive) == 0 && exclusive &&
	    line.c_cc[MARK_SLOT] != MARK) {
		errno = EBUSY;
		return -1;
	}
	return serial_mark(fd, MARK) < 0 ? -1 : ioctl(fd, TIOCEXCL);
}

void serial_release(int fd)
{
	ioctl(fd, TIOCNXCL);
	serial_mark(fd, 0);
}

int serial_query(int fd, unsigned *baud, enum parity *parity)
{
	struct termios line;

	if (ioctl(fd, TCGETS, &line) < 0)
		return -1;
	*baud = 0;
	for (unsigned i = 0; i < SPEEDS; i++)
		if ((line.c_cflag & CBAUD) == speeds[i])
			*baud = baud_standard(i);
	/* A pty forgets PARENB, but keeps PARODD. */
	if (line.c_cflag & PARODD)
		*parity = PARITY_ODD;
	else
		*parity = line.c_cflag & PARENB ? PARITY_EVEN : PARITY_NONE;
	return 0;
}

static const int modem_bits[] = { [MODEM_DCD] = TIOCM_CAR,
				  [MODEM_CTS] = TIOCM_CTS,
				  [MODEM_DSR] = TIOCM_DSR,
				  [MODEM_RI] = TIOCM_RNG };

int serial_carrier(int fd, enum modem_line line, bool *asserted)
{
	int lines = 0;

	if (ioctl(fd, TIOCMGET, &lines) < 0)
		return -1;
	*asserted = lines & modem_bits[line];
	return 0;
}

int serial_carrier_changes(int fd, enum modem_line line, unsigned *count)
{
	struct serial_icounter_struct counts = { 0 };

	if (ioctl(fd, TIOCGICOUNT, &counts) < 0)
		return -1;
	*count = (unsigned)(line == MODEM_DCD	? counts.dcd
			    : line == MODEM_CTS ? counts.cts
			    : line == MODEM_DSR ? counts.dsr
						: counts.rng);
	return 0;
}

int serial_wait_carrier(int fd, enum modem_line line)
{
	return ioctl(fd, TIOCMIWAIT, modem_bits[line]);
}
