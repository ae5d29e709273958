// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/ethtool.h>
#include <linux/sockios.h>

#include "interface.h"

#define MP_ADDRESS "169.254.20.1"
#define BP_ADDRESS "169.254.20.2"
#define NETMASK "255.255.255.0"
#define MAX_STATISTICS 16

bool kernel_has_ipv4(void)
{
	return !access("/proc/sys/net/ipv4", F_OK);
}

static int control(unsigned long request, struct ifreq *argument)
{
	int fd = socket(kernel_has_ipv4() ? AF_INET : AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	int err;

	strcpy(argument->ifr_name, INTERFACE);
	err = SYS(ioctl(fd, request, argument));
	close(fd);
	return err;
}

static void must_control(unsigned long request, struct ifreq *argument)
{
	int err = control(request, argument);

	if (err)
		die("ioctl %#lx on " INTERFACE ": %s", request, strerror(-err));
}

static struct sockaddr_in address_of(const char *text, uint16_t port)
{
	return (struct sockaddr_in){ AF_INET, htons(port), { inet_addr(text) } };
}

static void set_address(unsigned long request, const char *text)
{
	struct sockaddr_in address = address_of(text, 0);
	struct ifreq argument = {};

	memcpy(&argument.ifr_addr, &address, sizeof(address));
	must_control(request, &argument);
}

void interface_set_up(bool up)
{
	struct ifreq argument = {};

	if (kernel_has_ipv4()) {
		set_address(SIOCSIFADDR, MP_ADDRESS);
		set_address(SIOCSIFNETMASK, NETMASK);
	}
	must_control(SIOCGIFFLAGS, &argument);
	argument.ifr_flags = (argument.ifr_flags & ~IFF_UP) | (up ? IFF_UP : 0);
	must_control(SIOCSIFFLAGS, &argument);
}

int interface_set_mtu(int mtu)
{
	return control(SIOCSIFMTU, &(struct ifreq){ .ifr_mtu = mtu });
}

static long read_number(const char *directory, const char *name)
{
	char text[32];
	long len = read_text(text, sizeof(text), "/sys/class/net/" INTERFACE "/%s%s", directory,
			     name);

	return len < 0 ? len : atol(text);
}

long interface_attribute(const char *name)
{
	return read_number("", name);
}

long interface_statistic(const char *name)
{
	return read_number("statistics/", name);
}

uint64_t interface_ethtool_statistic(const char *name)
{
	struct {
		struct ethtool_gstrings head;
		char names[MAX_STATISTICS][ETH_GSTRING_LEN];
	} strings = { { ETHTOOL_GSTRINGS, ETH_SS_STATS } };
	struct {
		struct ethtool_stats head;
		uint64_t values[MAX_STATISTICS];
	} statistics = { { ETHTOOL_GSTATS } };

	must_control(SIOCETHTOOL, &(struct ifreq){ .ifr_data = (void *)&strings });
	must_control(SIOCETHTOOL, &(struct ifreq){ .ifr_data = (void *)&statistics });
	for (unsigned int i = 0; i < strings.head.len; i++)
		if (!strcmp(strings.names[i], name))
			return statistics.values[i];
	die("ethtool has no statistic %s", name);
}

/* Reading this file also makes the stack act on a change, so packets can be sent after it. */
bool interface_wait_carrier(bool carrier)
{
	return WAIT_UNTIL(interface_attribute("carrier") == carrier);
}

int interface_connect(int type, int protocol, uint16_t port)
{
	const struct sockaddr_in address = address_of(BP_ADDRESS, port);
	const struct timeval deadline = { DEADLINE_MS / 1000 };
	int fd = socket(AF_INET, type | SOCK_CLOEXEC, protocol);

	if (setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &deadline, sizeof(deadline)) ||
	    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &deadline, sizeof(deadline)) ||
	    connect(fd, (const struct sockaddr *)&address, sizeof(address)))
		die("connecting to the BP's port %u: %m", port);
	return fd;
}

static uint16_t checksum(const uint8_t *data, size_t len)
{
	uint32_t sum = 0;

	for (size_t i = 0; i < len; i++)
		sum += i % 2 ? data[i] : data[i] << 8;
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return htons(~sum);
}

bool interface_ping(size_t len)
{
	static uint16_t sequence;
	int fd = interface_connect(SOCK_RAW, IPPROTO_ICMP, 0);
	struct iphdr *packet = allocate(IP_MAXPACKET);
	struct icmphdr *icmp = (struct icmphdr *)(packet + 1);
	long size = sizeof(*icmp) + len, got = 0;
	bool is_same;

	*icmp = (struct icmphdr){ .type = ICMP_ECHO, .un.echo.sequence = ++sequence };
	pattern_fill(icmp + 1, len, sequence);
	icmp->checksum = checksum((uint8_t *)icmp, size);
	if (send(fd, icmp, size, 0) == size) {
		/* A raw socket also gets what answers earlier packets. */
		do {
			got = recv(fd, packet, IP_MAXPACKET, 0);
		} while (got > 0 &&
			 (icmp->type != ICMP_ECHOREPLY || icmp->un.echo.sequence != sequence));
	}
	is_same = got == (long)sizeof(*packet) + size && pattern_matches(icmp + 1, len, sequence);
	free(packet);
	close(fd);
	return is_same;
}
