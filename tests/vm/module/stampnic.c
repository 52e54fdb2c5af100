// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * For the test guest only: two Ethernet interfaces, stamp0 and stamp1, joined
 * by a cable. Each has a PTP clock with a rate of its own, timestamps its
 * frames, and has one pin with a PPS on it.
 *
 * True time is CLOCK_MONOTONIC_RAW, set to the system clock at loading.
 */
#include <linux/etherdevice.h>
#include <linux/ethtool.h>
#include <linux/module.h>
#include <linux/net_tstamp.h>
#include <linux/ptp_clock_kernel.h>
#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 11, 0)
#define kernel_ethtool_ts_info ethtool_ts_info
#endif

#define CABLE_NS 500
#define PULSE_WIDTH (NSEC_PER_SEC / 5)

static int ppm[2] = { 40, -25 };
module_param_array(ppm, int, NULL, 0444);
MODULE_PARM_DESC(ppm, "how fast each clock runs");

static int offset[2] = { 0, 37 };
module_param_array(offset, int, NULL, 0444);
MODULE_PARM_DESC(offset, "seconds by which each clock starts ahead");

static int step[2];
module_param_array(step, int, NULL, 0644);
MODULE_PARM_DESC(step, "microseconds added to each clock; write to step it");

static bool ptp_only[2];
module_param_array(ptp_only, bool, NULL, 0644);
MODULE_PARM_DESC(ptp_only, "offer only a PTP receive filter");

static bool no_hardware_tx[2];
module_param_array(no_hardware_tx, bool, NULL, 0644);
MODULE_PARM_DESC(no_hardware_tx, "lose hardware transmit timestamps");

static bool no_software_tx[2];
module_param_array(no_software_tx, bool, NULL, 0644);
MODULE_PARM_DESC(no_software_tx, "give no software transmit timestamps");

static bool both_edges;
module_param(both_edges, bool, 0644);
MODULE_PARM_DESC(both_edges,
		 "timestamp both edges of the PPS, as an I210 does");

static unsigned int adjustments;
module_param(adjustments, uint, 0444);
MODULE_PARM_DESC(adjustments, "counts calls that set or steer a clock");

static unsigned int settings;
module_param(settings, uint, 0444);
MODULE_PARM_DESC(settings, "counts changes of the timestamping setting");

static unsigned int skipped;
module_param(skipped, uint, 0444);
MODULE_PARM_DESC(skipped, "counts frames sent while a timestamp was pending");

struct port {
	int number;
	struct net_device *device;
	struct napi_struct napi;
	struct sk_buff_head received;
	struct hwtstamp_config setting;

	/* As on many NICs, one transmit timestamp at a time, and late. */
	struct sk_buff *pending;
	ktime_t pending_stamp;
	struct work_struct report;

	struct ptp_clock_info info;
	struct ptp_clock *clock;
	struct ptp_pin_desc pin;
	spinlock_t lock;
	s64 base_true, base; /* the clock showed `base` at `base_true` */
	s64 ppb;

	struct delayed_work watch;
	s64 watched; /* the true time up to which edges are reported */
};

static struct port *ports[2];
static s64 true_at_boot;

static s64 true_now(void)
{
	return ktime_get_raw_ns() + true_at_boot;
}

/* Needs the lock. */
static s64 clock_line(const struct port *port, s64 when)
{
	s64 elapsed = when - port->base_true;

	return port->base + elapsed + elapsed / 1000 * port->ppb / 1000000;
}

static s64 clock_at(struct port *port, s64 when)
{
	unsigned long flags;
	s64 shown;

	spin_lock_irqsave(&port->lock, flags);
	shown = clock_line(port, when);
	spin_unlock_irqrestore(&port->lock, flags);
	return shown + step[port->number] * NSEC_PER_USEC;
}

static int clock_adjust(struct port *port, s64 shift, s64 ppb)
{
	s64 now = true_now();
	unsigned long flags;

	spin_lock_irqsave(&port->lock, flags);
	port->base = clock_line(port, now) + shift;
	port->base_true = now;
	port->ppb = ppb;
	adjustments++;
	spin_unlock_irqrestore(&port->lock, flags);
	return 0;
}

#define PORT_OF(pointer) container_of(pointer, struct port, info)

static int clock_adjfine(struct ptp_clock_info *info, long scaled_ppm)
{
	struct port *port = PORT_OF(info);

	return clock_adjust(port, 0,
			    ppm[port->number] * 1000LL +
				    scaled_ppm_to_ppb(scaled_ppm));
}

static int clock_adjtime(struct ptp_clock_info *info, s64 shift)
{
	return clock_adjust(PORT_OF(info), shift, PORT_OF(info)->ppb);
}

static int clock_settime(struct ptp_clock_info *info,
			 const struct timespec64 *time)
{
	return clock_adjtime(info, timespec64_to_ns(time) -
					   clock_at(PORT_OF(info), true_now()));
}

static int clock_gettimex(struct ptp_clock_info *info, struct timespec64 *time,
			  struct ptp_system_timestamp *system)
{
	s64 now;

	ptp_read_system_prets(system);
	now = true_now();
	ptp_read_system_postts(system);
	*time = ns_to_timespec64(clock_at(PORT_OF(info), now));
	return 0;
}

static void pin_report(struct port *port, s64 edge, s64 now)
{
	struct ptp_clock_event event = { .type = PTP_CLOCK_EXTTS };

	if (edge <= port->watched || edge > now)
		return;
	event.timestamp = clock_at(port, edge);
	ptp_clock_event(port->clock, &event);
}

static void pin_watch(struct work_struct *work)
{
	struct port *port = container_of(work, struct port, watch.work);
	s64 now = true_now(), second = now - now % NSEC_PER_SEC;

	pin_report(port, second, now);
	if (both_edges)
		pin_report(port, second + PULSE_WIDTH, now);
	port->watched = now;
	schedule_delayed_work(&port->watch, HZ / 50);
}

static int pin_enable(struct ptp_clock_info *info,
		      struct ptp_clock_request *request, int on)
{
	struct port *port = PORT_OF(info);

	if (request->type != PTP_CLK_REQ_EXTTS)
		return -EOPNOTSUPP;
	if (on && ptp_find_pin(port->clock, PTP_PF_EXTTS, 0) < 0)
		return -EBUSY;
	cancel_delayed_work_sync(&port->watch);
	port->watched = true_now();
	if (on)
		schedule_delayed_work(&port->watch, 0);
	return 0;
}

static int pin_verify(struct ptp_clock_info *info, unsigned int pin,
		      enum ptp_pin_function function, unsigned int channel)
{
	return function == PTP_PF_NONE || function == PTP_PF_EXTTS ? 0 : -1;
}

static void port_report(struct work_struct *work)
{
	struct port *port = container_of(work, struct port, report);
	struct skb_shared_hwtstamps stamps = { .hwtstamp =
						       port->pending_stamp };
	struct sk_buff *frame = xchg(&port->pending, NULL);

	if (!no_hardware_tx[port->number])
		skb_tstamp_tx(frame, &stamps);
	dev_kfree_skb_any(frame);
}

static void port_receive(struct port *port, struct sk_buff *sent, s64 when)
{
	struct sk_buff *frame;

	if (!netif_running(port->device))
		return;
	frame = netdev_alloc_skb_ip_align(port->device, sent->len);
	if (!frame)
		return;
	skb_copy_bits(sent, 0, skb_put(frame, sent->len), sent->len);
	frame->protocol = eth_type_trans(frame, port->device);
	if (port->setting.rx_filter == HWTSTAMP_FILTER_ALL)
		skb_hwtstamps(frame)->hwtstamp = clock_at(port, when);
	skb_queue_tail(&port->received, frame);
	napi_schedule(&port->napi);
}

static int port_poll(struct napi_struct *napi, int budget)
{
	struct port *port = container_of(napi, struct port, napi);
	struct sk_buff *frame;
	int done = 0;

	while (done < budget && (frame = skb_dequeue(&port->received))) {
		napi_gro_receive(napi, frame);
		done++;
	}
	if (done < budget)
		napi_complete_done(napi, done);
	return done;
}

static netdev_tx_t port_transmit(struct sk_buff *frame,
				 struct net_device *device)
{
	struct port *port = netdev_priv(device);
	bool asked = skb_shinfo(frame)->tx_flags & SKBTX_HW_TSTAMP &&
		     port->setting.tx_type != HWTSTAMP_TX_OFF;
	bool timed = asked && !READ_ONCE(port->pending);
	s64 when;

	skipped += asked && !timed;
	if (timed)
		skb_shinfo(frame)->tx_flags |= SKBTX_IN_PROGRESS;
	if (!no_software_tx[port->number])
		skb_tx_timestamp(frame);
	when = true_now();
	port_receive(ports[!port->number], frame, when + CABLE_NS);
	if (timed) {
		port->pending_stamp = clock_at(port, when);
		port->pending = skb_get(frame);
		schedule_work(&port->report);
	}
	dev_kfree_skb_any(frame);
	return NETDEV_TX_OK;
}

static void cable_set(bool up)
{
	for (int i = 0; i < 2; i++)
		(up ? netif_carrier_on : netif_carrier_off)(ports[i]->device);
}

static int port_open(struct net_device *device)
{
	struct port *port = netdev_priv(device);

	napi_enable(&port->napi);
	cable_set(netif_running(ports[!port->number]->device));
	return 0;
}

static int port_stop(struct net_device *device)
{
	struct port *port = netdev_priv(device);

	cable_set(false);
	napi_disable(&port->napi);
	skb_queue_purge(&port->received);
	return 0;
}

static int port_set_stamping(struct port *port, void __user *from)
{
	struct hwtstamp_config wanted;

	if (copy_from_user(&wanted, from, sizeof(wanted)))
		return -EFAULT;
	if (wanted.tx_type != HWTSTAMP_TX_OFF &&
	    wanted.tx_type != HWTSTAMP_TX_ON)
		return -ERANGE;
	if (ptp_only[port->number] &&
	    wanted.rx_filter != HWTSTAMP_FILTER_NONE &&
	    wanted.rx_filter != HWTSTAMP_FILTER_PTP_V2_EVENT)
		return -ERANGE;
	if (!ptp_only[port->number] && wanted.rx_filter != HWTSTAMP_FILTER_NONE)
		wanted.rx_filter = HWTSTAMP_FILTER_ALL;
	port->setting = wanted;
	settings++;
	return 0;
}

static int port_ioctl(struct net_device *device, struct ifreq *request,
		      int command)
{
	struct port *port = netdev_priv(device);
	int error = command == SIOCGHWTSTAMP ? 0 : -EOPNOTSUPP;

	if (command == SIOCSHWTSTAMP)
		error = port_set_stamping(port, request->ifr_data);
	if (!error && copy_to_user(request->ifr_data, &port->setting,
				   sizeof(port->setting)))
		return -EFAULT;
	return error;
}

static int port_abilities(struct net_device *device,
			  struct kernel_ethtool_ts_info *info)
{
	struct port *port = netdev_priv(device);

	info->so_timestamping =
		SOF_TIMESTAMPING_TX_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE |
		SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_TX_HARDWARE |
		SOF_TIMESTAMPING_RX_HARDWARE | SOF_TIMESTAMPING_RAW_HARDWARE;
	info->phc_index = ptp_clock_index(port->clock);
	info->tx_types = BIT(HWTSTAMP_TX_OFF) | BIT(HWTSTAMP_TX_ON);
	info->rx_filters =
		BIT(HWTSTAMP_FILTER_NONE) |
		BIT(ptp_only[port->number] ? HWTSTAMP_FILTER_PTP_V2_EVENT
					   : HWTSTAMP_FILTER_ALL);
	return 0;
}

static int port_link(struct net_device *device,
		     struct ethtool_link_ksettings *link)
{
	link->base.speed =
		netif_carrier_ok(device) ? SPEED_1000 : SPEED_UNKNOWN;
	link->base.duplex = DUPLEX_FULL;
	return 0;
}

static const struct net_device_ops port_operations = {
	.ndo_open = port_open,
	.ndo_stop = port_stop,
	.ndo_start_xmit = port_transmit,
	.ndo_eth_ioctl = port_ioctl,
	.ndo_set_mac_address = eth_mac_addr,
};

static const struct ethtool_ops port_ethtool = {
	.get_link = ethtool_op_get_link,
	.get_link_ksettings = port_link,
	.get_ts_info = port_abilities,
};

static const struct ptp_clock_info clock_template = {
	.owner = THIS_MODULE,
	.name = "stampnic",
	.max_adj = 500000,
	.n_ext_ts = 1,
	.n_pins = 1,
	.adjfine = clock_adjfine,
	.adjtime = clock_adjtime,
	.settime64 = clock_settime,
	.gettimex64 = clock_gettimex,
	.enable = pin_enable,
	.verify = pin_verify,
};

static struct port *port_create(int number)
{
	struct net_device *device = alloc_netdev(sizeof(struct port), "stamp%d",
						 NET_NAME_ENUM, ether_setup);
	struct port *port;

	if (!device)
		return NULL;
	port = netdev_priv(device);
	port->number = number;
	port->device = device;
	device->netdev_ops = &port_operations;
	device->ethtool_ops = &port_ethtool;
	eth_hw_addr_random(device);
	netif_napi_add(device, &port->napi, port_poll);
	skb_queue_head_init(&port->received);
	INIT_WORK(&port->report, port_report);
	INIT_DELAYED_WORK(&port->watch, pin_watch);
	spin_lock_init(&port->lock);
	port->base_true = true_now();
	port->base = port->base_true + offset[number] * NSEC_PER_SEC;
	port->ppb = ppm[number] * 1000LL;
	strscpy(port->pin.name, "SDP0", sizeof(port->pin.name));
	port->info = clock_template;
	port->info.pin_config = &port->pin;
	port->clock = ptp_clock_register(&port->info, NULL);
	return IS_ERR_OR_NULL(port->clock) ? NULL : port;
}

/* The guest is thrown away, so nothing is ever undone or unloaded. */
static int __init stampnic_init(void)
{
	true_at_boot = ktime_get_real_ns() - ktime_get_raw_ns();
	for (int i = 0; i < 2; i++) {
		ports[i] = port_create(i);
		if (!ports[i])
			panic("stampnic: cannot make a port");
	}
	for (int i = 0; i < 2; i++)
		if (register_netdev(ports[i]->device))
			panic("stampnic: cannot register a port");
	return 0;
}
module_init(stampnic_init);

MODULE_DESCRIPTION("A pair of timestamping NICs, for ctpd's tests");
MODULE_LICENSE("Dual BSD/GPL");
