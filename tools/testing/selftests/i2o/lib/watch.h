/* SPDX-License-Identifier: GPL-2.0 */
/* Watching a link go through a fault. */
#ifndef I2O_SELFTESTS_WATCH_H
#define I2O_SELFTESTS_WATCH_H

#include "netlink.h"
#include "rig.h"

/* A socket in the group "events". */
struct nl_sock watch_events(void);
/*
 * Waits for the link-ntf of a fault that has just struck. False if the watchdog
 * needed more than four checks for it, besides those of a handshake. Unlike a
 * time limit, that holds however the host stalls the guest; the watchdog's pace
 * has a test of its own.
 */
bool watch_prompt_event(const struct rig *rig, struct nl_sock *events, enum i2o_state state,
			struct nl_msg *event);

/* How many checks the watchdog has begun since the board's reset. */
uint64_t watch_checks(const struct rig *rig);
/* Waits until it has begun so many more. */
void watch_more_checks(const struct rig *rig, unsigned int count);
/* Waits until the link is up in a later epoch than this. */
bool watch_recovery(const struct rig *rig, uint32_t epoch);

/* Waits until every frame is in its free queue, and shows where they are if that never comes. */
bool watch_frames_return(const struct rig *rig);
/* Drops @total messages of any channel. True if they were all, and every frame is then free. */
bool watch_drain(const struct rig *rig, unsigned int total);

#endif
