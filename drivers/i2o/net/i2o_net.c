// SPDX-License-Identifier: GPL-2.0
/*
 * IP over a service of the I2O link: each message is one packet, with no header.
 * See Documentation/i2o/network.rst.
 *
 * An interface has a client of the link while it is up and the service is
 * present. It outlives its device, so that it keeps its addresses over a rebind.
 *
 * RTNL covers the set of interfaces, and opening and closing their clients. To
 * close a client waits for its callbacks, so those must never take RTNL.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/ethtool.h>
#include <linux/i2o_agent.h>
#include <linux/if_arp.h>
#include <linux/ip.h>
#include <linux/ipv6.h>
#include <linux/module.h>
#include <linux/netdevice.h>
#include <linux/notifier.h>
#include <linux/rtnetlink.h>
#include <linux/skbuff.h>
#include <linux/wait.h>
#include <linux/workqueue.h>
#include <linux/xarray.h>

#define I2O_NET_MAX_MTU		ETH_MAX_MTU
#define I2O_NET_TX_QUEUE_LEN	128
#define I2O_NET_RX_QUEUE_LEN	NAPI_POLL_WEIGHT
/* A longer packet would keep softirqs off, and an urgent sender waiting, for many frames. */
#define I2O_NET_MAX_INLINE	2048
/* Nothing tells us when memory is back, or a program has given up its claim. */
#define I2O_NET_RETRY		HZ

static char i2o_net_service[sizeof_field(struct i2o_service, name)] = "net";
module_param_string(service, i2o_net_service, sizeof(i2o_net_service), 0444);
MODULE_PARM_DESC(service, "The service that carries the packets (default: net)");

enum i2o_net_stat {
	I2O_NET_TX_STOPS,
	I2O_NET_TX_TOO_LONG,
	I2O_NET_RX_WAITS,
	I2O_NET_STATS
};

static const char i2o_net_stat_names[I2O_NET_STATS][ETH_GSTRING_LEN] = {
	[I2O_NET_TX_STOPS]	= "tx_stops",
	[I2O_NET_TX_TOO_LONG]	= "tx_too_long",
	[I2O_NET_RX_WAITS]	= "rx_waits",
};

/**
 * struct i2o_net - one interface
 * @dev: its network device
 * @id: the N of /dev/i2oN
 * @client: or NULL; changed under both RTNL and the transmit queue's lock
 * @epoch: the link's epoch when @client was opened
 * @open_error: why @client could last not be opened, so that this is logged once
 * @napi: hands @rx_queue to the stack
 * @rx_queue: packets from the BP
 * @rx_room: where the receive callback waits while @rx_queue is full
 * @stats: for ethtool
 * @tx_held: a packet that is long, or for which the link had no room. The transmit
 *	queue is stopped while there is one, and its lock covers this pointer.
 * @tx_work: sends @tx_held
 * @tx_buffer: where a fragmented packet is put together
 */
struct i2o_net {
	struct net_device *dev;
	u32 id;
	struct i2o_client *client;
	u32 epoch;
	int open_error;
	struct napi_struct napi;
	struct sk_buff_head rx_queue;
	wait_queue_head_t rx_room;
	atomic_long_t stats[I2O_NET_STATS];
	struct sk_buff *tx_held;
	struct work_struct tx_work;
	u8 tx_buffer[I2O_NET_MAX_MTU];
};

static void i2o_net_scan(struct work_struct *work);

static DECLARE_DELAYED_WORK(i2o_net_scan_work, i2o_net_scan);
static DEFINE_XARRAY(i2o_net_interfaces);
/* Above the ID of every device so far. IDs are reused, so it stays small. */
static atomic_t i2o_net_id_limit;

static void i2o_net_scan_now(void)
{
	mod_delayed_work(system_dfl_wq, &i2o_net_scan_work, 0);
}

/* Counts and frees a packet that the link has taken, or never will. Softirqs must be off. */
static void i2o_net_finish(struct i2o_net *net, struct sk_buff *skb, int err)
{
	struct net_device *dev = net->dev;

	switch (err) {
	case 0:
		dev_dstats_tx_add(dev, skb->len);
		consume_skb(skb);
		return;
	case -EMSGSIZE:
		atomic_long_inc(&net->stats[I2O_NET_TX_TOO_LONG]);
		DEV_STATS_INC(dev, tx_errors);
		break;
	case -ECONNRESET:
	case -ENETDOWN:
	case -ENODEV:
	case -ENOTCONN:
		DEV_STATS_INC(dev, tx_carrier_errors);
		DEV_STATS_INC(dev, tx_errors);
		break;
	default:
		dev_dstats_tx_dropped(dev);
	}
	kfree_skb(skb);
}

/* Consumes the packet, unless the link has no room for it. Then i2o_net_room() will follow. */
static bool i2o_net_try_send(struct i2o_net *net, struct sk_buff *skb, bool may_sleep)
{
	struct i2o_client_msg msg = {
		.len = skb->len,
		.msg_class = I2O_CLASS_NORMAL,
	};
	int err;

	if (!net->client) {
		err = -ENETDOWN;
	} else if (skb->len > sizeof(net->tx_buffer)) {
		err = -EMSGSIZE;
	} else {
		msg.data = skb_header_pointer(skb, 0, skb->len, net->tx_buffer);
		if (!msg.data)
			err = -EFAULT;
		else if (may_sleep)
			err = i2o_client_send(net->client, &msg, I2O_BATCH_DONTWAIT, 0);
		else
			err = i2o_client_try_send(net->client, &msg);
	}
	if (err == -EAGAIN) {
		atomic_long_inc(&net->stats[I2O_NET_TX_STOPS]);
		return false;
	}

	local_bh_disable();
	i2o_net_finish(net, skb, err);
	local_bh_enable();
	return true;
}

static netdev_tx_t i2o_net_start_xmit(struct sk_buff *skb, struct net_device *dev)
{
	struct i2o_net *net = netdev_priv(dev);

	if (skb->protocol != htons(ETH_P_IP) && skb->protocol != htons(ETH_P_IPV6)) {
		dev_dstats_tx_dropped(dev);
		kfree_skb(skb);
		return NETDEV_TX_OK;
	}

	skb_tx_timestamp(skb);
	if (skb->len > I2O_NET_MAX_INLINE)
		queue_work(system_dfl_wq, &net->tx_work);
	else if (i2o_net_try_send(net, skb, false))
		return NETDEV_TX_OK;
	net->tx_held = skb;
	netif_stop_queue(dev);
	return NETDEV_TX_OK;
}

static void i2o_net_send_held(struct work_struct *work)
{
	struct i2o_net *net = container_of(work, struct i2o_net, tx_work);
	struct netdev_queue *queue = netdev_get_tx_queue(net->dev, 0);
	struct sk_buff *skb;

	/* The lock makes this wait for the i2o_net_start_xmit() that holds the packet back. */
	__netif_tx_lock_bh(queue);
	skb = net->tx_held;
	__netif_tx_unlock_bh(queue);
	if (!skb || !i2o_net_try_send(net, skb, true))
		return;

	__netif_tx_lock_bh(queue);
	net->tx_held = NULL;
	netif_tx_wake_queue(queue);
	__netif_tx_unlock_bh(queue);
}

static void i2o_net_room(struct i2o_client *client, void *context, u8 msg_class)
{
	struct i2o_net *net = context;

	queue_work(system_dfl_wq, &net->tx_work);
}

/* Returns the protocol of a message from the BP, or counts an error and returns 0. */
static __be16 i2o_net_classify(struct net_device *dev, const u8 *data, u32 len)
{
	u8 version = len ? data[0] >> 4 : 0;
	u32 header_len = version == 6 ? sizeof(struct ipv6hdr) : sizeof(struct iphdr);

	if (len < header_len || len > I2O_NET_MAX_MTU)
		DEV_STATS_INC(dev, rx_length_errors);
	else if (version != 4 && version != 6)
		DEV_STATS_INC(dev, rx_frame_errors);
	else
		return htons(version == 6 ? ETH_P_IPV6 : ETH_P_IP);

	DEV_STATS_INC(dev, rx_errors);
	return 0;
}

/* What does not fit a page goes into fragments, so that no packet needs contiguous pages. */
static struct sk_buff *i2o_net_build_skb(const void *data, u32 len)
{
	u32 linear = min_t(u32, len, SKB_MAX_HEAD(NET_SKB_PAD));
	struct sk_buff *skb;
	int err;

	skb = alloc_skb_with_frags(NET_SKB_PAD + linear, len - linear, PAGE_ALLOC_COSTLY_ORDER,
				   &err, GFP_KERNEL);
	if (!skb)
		return NULL;

	skb_reserve(skb, NET_SKB_PAD);
	skb_put(skb, linear);
	skb->data_len = len - linear;
	skb->len = len;
	skb_store_bits(skb, 0, data, len);
	skb_reset_mac_header(skb);
	return skb;
}

static bool i2o_net_rx_has_room(const struct i2o_net *net)
{
	return skb_queue_len_lockless(&net->rx_queue) < I2O_NET_RX_QUEUE_LEN;
}

static void i2o_net_receive(struct i2o_client *client, void *context,
			    const struct i2o_client_msg *msg)
{
	struct i2o_net *net = context;
	struct sk_buff *skb;
	__be16 protocol;

	protocol = i2o_net_classify(net->dev, msg->data, msg->len);
	if (!protocol)
		return;

	/* Meanwhile the BP gets no new credit. NAPI runs for as long as there is a client. */
	if (!i2o_net_rx_has_room(net)) {
		atomic_long_inc(&net->stats[I2O_NET_RX_WAITS]);
		wait_event(net->rx_room, i2o_net_rx_has_room(net));
	}

	skb = i2o_net_build_skb(msg->data, msg->len);
	if (!skb) {
		DEV_STATS_INC(net->dev, rx_dropped);
		return;
	}
	skb->dev = net->dev;
	skb->protocol = protocol;
	skb_queue_tail(&net->rx_queue, skb);

	/* Enabling softirqs again is what runs the poll. */
	local_bh_disable();
	napi_schedule(&net->napi);
	local_bh_enable();
}

static int i2o_net_poll(struct napi_struct *napi, int budget)
{
	struct i2o_net *net = container_of(napi, struct i2o_net, napi);
	struct sk_buff *skb;
	int done = 0;

	while (done < budget && (skb = skb_dequeue(&net->rx_queue))) {
		dev_dstats_rx_add(net->dev, skb->len);
		napi_gro_receive(napi, skb);
		done++;
	}
	if (wq_has_sleeper(&net->rx_room))
		wake_up(&net->rx_room);
	if (done < budget)
		napi_complete_done(napi, done);
	return done;
}

static void i2o_net_link_event(struct i2o_client *client, void *context,
			       const struct i2o_info *info)
{
	i2o_net_scan_now();
}

static const struct i2o_client_ops i2o_net_client_ops = {
	.receive	= i2o_net_receive,
	.link_event	= i2o_net_link_event,
};

/* Gives the transmit path another client or none, and drops what waited for the last one. */
static void i2o_net_set_client(struct i2o_net *net, struct i2o_client *client)
{
	struct netdev_queue *queue = netdev_get_tx_queue(net->dev, 0);

	disable_work_sync(&net->tx_work);
	__netif_tx_lock_bh(queue);
	enable_work(&net->tx_work);
	net->client = client;
	if (net->tx_held) {
		dev_dstats_tx_dropped(net->dev);
		kfree_skb(net->tx_held);
		net->tx_held = NULL;
		netif_tx_wake_queue(queue);
	}
	__netif_tx_unlock_bh(queue);
}

static void i2o_net_connect(struct i2o_net *net, u32 channel)
{
	struct i2o_client *client;
	struct i2o_info info;
	int err;

	client = i2o_client_open_channel(net->id, channel, &i2o_net_client_ops, net,
					 I2O_CLIENT_CLAIM);
	err = PTR_ERR_OR_ZERO(client);
	if (err && err != net->open_error)
		netdev_warn(net->dev, "cannot claim the service %s: %pe\n", i2o_net_service, client);
	net->open_error = err;
	if (err) {
		queue_delayed_work(system_dfl_wq, &i2o_net_scan_work, I2O_NET_RETRY);
		return;
	}

	/* This fails only for a client that has such a callback already. */
	i2o_client_on_room(client, i2o_net_room);
	i2o_client_info(client, &info);
	net->epoch = info.epoch;
	i2o_net_set_client(net, client);
}

static void i2o_net_disconnect(struct i2o_net *net)
{
	struct i2o_client *client = net->client;

	if (!client)
		return;
	netif_carrier_off(net->dev);
	i2o_net_set_client(net, NULL);
	i2o_client_close(client);
}

/* A new epoch counts too, so that even the quickest restart shows as a loss of carrier. */
static bool i2o_net_client_is_stale(const struct i2o_net *net, const struct i2o_service *service)
{
	struct i2o_channel channel;
	struct i2o_info info;

	i2o_client_info(net->client, &info);
	i2o_client_channel(net->client, &channel);
	return info.state == I2O_STATE_GONE || info.epoch != net->epoch ||
	       channel.channel != service->channel;
}

/* Makes the client and the carrier of an interface that is up agree with the link. */
static void i2o_net_update(struct i2o_net *net)
{
	struct i2o_service service;
	struct i2o_channel channel;
	bool present;

	ASSERT_RTNL();

	present = !i2o_service_find(net->id, i2o_net_service, &service) &&
		  (service.flags & I2O_SERVICE_PRESENT) && service.kind == I2O_KIND_MESSAGES;
	if (net->client && (!present || i2o_net_client_is_stale(net, &service)))
		i2o_net_disconnect(net);
	if (!net->client && present)
		i2o_net_connect(net, service.channel);
	if (!net->client)
		return;

	i2o_client_channel(net->client, &channel);
	if (channel.flags & I2O_CHANNEL_PEER_OPEN)
		netif_carrier_on(net->dev);
	else
		netif_carrier_off(net->dev);
}

static int i2o_net_open(struct net_device *dev)
{
	struct i2o_net *net = netdev_priv(dev);

	napi_enable(&net->napi);
	netif_start_queue(dev);
	i2o_net_update(net);
	return 0;
}

static int i2o_net_stop(struct net_device *dev)
{
	struct i2o_net *net = netdev_priv(dev);

	i2o_net_disconnect(net);
	/* The client's last callback, or a long packet, may have left work to do. */
	i2o_net_set_client(net, NULL);
	netif_stop_queue(dev);
	napi_disable(&net->napi);
	skb_queue_purge(&net->rx_queue);
	return 0;
}

static const struct net_device_ops i2o_net_netdev_ops = {
	.ndo_open	= i2o_net_open,
	.ndo_stop	= i2o_net_stop,
	.ndo_start_xmit	= i2o_net_start_xmit,
};

static void i2o_net_get_drvinfo(struct net_device *dev, struct ethtool_drvinfo *info)
{
	const struct i2o_net *net = netdev_priv(dev);

	strscpy(info->driver, KBUILD_MODNAME);
	snprintf(info->bus_info, sizeof(info->bus_info), "i2o%u", net->id);
}

static int i2o_net_get_sset_count(struct net_device *dev, int set)
{
	return set == ETH_SS_STATS ? I2O_NET_STATS : -EOPNOTSUPP;
}

static void i2o_net_get_strings(struct net_device *dev, u32 set, u8 *data)
{
	if (set == ETH_SS_STATS)
		memcpy(data, i2o_net_stat_names, sizeof(i2o_net_stat_names));
}

static void i2o_net_get_ethtool_stats(struct net_device *dev, struct ethtool_stats *stats,
				      u64 *data)
{
	const struct i2o_net *net = netdev_priv(dev);

	for (int i = 0; i < I2O_NET_STATS; i++)
		data[i] = (unsigned long)atomic_long_read(&net->stats[i]);
}

static const struct ethtool_ops i2o_net_ethtool_ops = {
	.get_drvinfo		= i2o_net_get_drvinfo,
	.get_link		= ethtool_op_get_link,
	.get_ts_info		= ethtool_op_get_ts_info,
	.get_sset_count		= i2o_net_get_sset_count,
	.get_strings		= i2o_net_get_strings,
	.get_ethtool_stats	= i2o_net_get_ethtool_stats,
};

static void i2o_net_setup(struct net_device *dev)
{
	dev->netdev_ops = &i2o_net_netdev_ops;
	dev->ethtool_ops = &i2o_net_ethtool_ops;
	dev->pcpu_stat_type = NETDEV_PCPU_STAT_DSTATS;
	dev->type = ARPHRD_NONE;
	dev->flags = IFF_POINTOPOINT | IFF_NOARP | IFF_MULTICAST;
	dev->mtu = ETH_DATA_LEN;
	dev->min_mtu = ETH_MIN_MTU;
	dev->max_mtu = I2O_NET_MAX_MTU;
	dev->tx_queue_len = I2O_NET_TX_QUEUE_LEN;
	/* Or the stack would need 64 KiB in one piece, and without sleeping, for a long packet. */
	dev->hw_features = NETIF_F_SG;
	dev->features = NETIF_F_SG | NETIF_F_HIGHDMA;
}

static int i2o_net_create(u32 id)
{
	struct net_device *dev;
	char name[IFNAMSIZ];
	struct i2o_net *net;
	int err;

	snprintf(name, sizeof(name), "i2o%u", id);
	dev = alloc_netdev(sizeof(*net), name, NET_NAME_PREDICTABLE, i2o_net_setup);
	if (!dev)
		return -ENOMEM;

	net = netdev_priv(dev);
	net->dev = dev;
	net->id = id;
	skb_queue_head_init(&net->rx_queue);
	init_waitqueue_head(&net->rx_room);
	INIT_WORK(&net->tx_work, i2o_net_send_held);
	netif_napi_add(dev, &net->napi, i2o_net_poll);
	netif_carrier_off(dev);

	err = xa_insert(&i2o_net_interfaces, id, net, GFP_KERNEL);
	if (err)
		goto err_free;
	err = register_netdevice(dev);
	if (err)
		goto err_erase;
	return 0;

err_erase:
	xa_erase(&i2o_net_interfaces, id);
err_free:
	free_netdev(dev);
	return err;
}

static void i2o_net_scan_one(u32 id)
{
	struct i2o_net *net = xa_load(&i2o_net_interfaces, id);
	struct i2o_service service;
	int err;

	if (net) {
		if (netif_running(net->dev))
			i2o_net_update(net);
		return;
	}
	if (i2o_service_find(id, i2o_net_service, &service) == -ENODEV)
		return;

	err = i2o_net_create(id);
	if (err)
		pr_err_ratelimited("cannot make the interface i2o%u: %pe\n", id, ERR_PTR(err));
	if (err == -ENOMEM)
		queue_delayed_work(system_dfl_wq, &i2o_net_scan_work, I2O_NET_RETRY);
}

static void i2o_net_scan(struct work_struct *work)
{
	rtnl_lock();
	for (int id = 0; id < atomic_read(&i2o_net_id_limit); id++)
		i2o_net_scan_one(id);
	rtnl_unlock();
}

static int i2o_net_notify(struct notifier_block *block, unsigned long id, void *unused)
{
	int limit = atomic_read(&i2o_net_id_limit);

	while (limit <= id && !atomic_try_cmpxchg(&i2o_net_id_limit, &limit, id + 1))
		;
	i2o_net_scan_now();
	return NOTIFY_OK;
}

static struct notifier_block i2o_net_notifier = {
	.notifier_call = i2o_net_notify,
};

static int __init i2o_net_init(void)
{
	int err;

	err = i2o_register_notifier(&i2o_net_notifier);
	if (err)
		return err;
	/* So that a script can set the interfaces up as soon as modprobe returns. */
	flush_delayed_work(&i2o_net_scan_work);
	return 0;
}
module_init(i2o_net_init);

static void __exit i2o_net_exit(void)
{
	struct i2o_net *net;
	unsigned long id;

	i2o_unregister_notifier(&i2o_net_notifier);
	/* Not just cancelled, since the clients can still ask for it. */
	disable_delayed_work_sync(&i2o_net_scan_work);
	xa_for_each(&i2o_net_interfaces, id, net) {
		unregister_netdev(net->dev);
		free_netdev(net->dev);
	}
	xa_destroy(&i2o_net_interfaces);
}
module_exit(i2o_net_exit);

MODULE_DESCRIPTION("IP over the GT-64120 I2O link");
MODULE_LICENSE("GPL");
