// SPDX-License-Identifier: GPL-2.0

//! KUnit tests of what needs the kernel's lists, allocator or workqueues, but no device.

use super::{
    drain::{
        Demand,
        BATCH, //
    },
    parcel::{
        Outcome,
        Parcel,
        Parcels,
        WaitQueue, //
    },
    staging::Staging,
    Role, //
};
use crate::{
    params,
    proto::{
        abi::Class,
        config::Config, //
    },
    sys::{
        alarm::Alarm,
        lendable::Lendable, //
    }, //
};
use kernel::{
    prelude::*,
    sync::{
        Arc,
        Completion, //
    }, //
};

fn config() -> Result<Config<'static>> {
    Ok(params::read().map_err(|_| EINVAL)?.0)
}

fn pool() -> Result<Pin<KBox<Parcels>>> {
    KBox::pin_init(Parcels::new(&config()?), GFP_KERNEL)
}

/// Queues a parcel for each of `classes`, in that order.
fn queue_up(queue: &mut WaitQueue, classes: &[Class]) -> Result<KVec<Parcel>> {
    let pool = pool()?;
    let mut parcels = KVec::new();
    for &class in classes {
        let parcel = pool.take()?;
        queue.push(class, &parcel.waiter);
        parcels.push(parcel, GFP_KERNEL)?;
    }
    Ok(parcels)
}

fn outcome(parcel: &Parcel) -> Outcome {
    parcel.waiter.job.lock().outcome
}

#[pin_data]
struct Sleeper {
    #[pin]
    woken: Completion,
    #[pin]
    alarm: Alarm<Self>,
}

impl Sleeper {
    fn start() -> Result<Arc<Self>> {
        let sleeper = pin_init!(Self {
            woken <- Completion::new(),
            alarm <- Alarm::new(|sleeper: &Self| sleeper.woken.complete_all()),
        });
        let sleeper = Arc::pin_init(sleeper, GFP_KERNEL)?;
        sleeper.alarm.start(sleeper.clone());
        Ok(sleeper)
    }
}

#[kunit_tests(i2o_agent)]
mod suite {
    use super::*;

    #[test]
    fn waiters_go_by_class_and_then_by_arrival() -> Result {
        let mut queue = WaitQueue::new();
        let classes = [
            Class::Reliable,
            Class::Urgent,
            Class::Reliable,
            Class::Urgent,
        ];
        let parcels = queue_up(&mut queue, &classes)?;
        for expected in [1, 3, 0, 2] {
            let (class, waiter) = queue.first().ok_or(ENOENT)?;
            assert!(Arc::ptr_eq(&waiter, &parcels[expected].waiter));
            queue.finish(class, &waiter, Outcome::Posted);
            assert!(outcome(&parcels[expected]) == Outcome::Posted);
        }
        assert!(queue.first().is_none());
        Ok(())
    }

    #[test]
    fn a_waiter_can_leave_from_the_middle_and_come_back() -> Result {
        let mut queue = WaitQueue::new();
        let parcels = queue_up(&mut queue, &[Class::Reliable; 3])?;
        queue.finish(Class::Reliable, &parcels[1].waiter, Outcome::Returned);
        assert_eq!(queue.len(), 2);
        assert!(outcome(&parcels[0]) == Outcome::Queued);
        assert!(outcome(&parcels[1]) == Outcome::Returned);

        queue.push(Class::Reliable, &parcels[1].waiter);
        assert_eq!(queue.len(), 3);
        queue.return_all();
        assert_eq!(queue.len(), 0);
        assert!(parcels.iter().all(|p| outcome(p) == Outcome::Returned));
        Ok(())
    }

    #[test]
    fn a_parcel_is_used_again() -> Result {
        let pool = pool()?;
        let first = pool.take()?;
        let waiter = first.waiter.clone();
        pool.give_back(first);
        assert!(Arc::ptr_eq(&pool.take()?.waiter, &waiter));
        Ok(())
    }

    #[test]
    fn staging_has_a_fixed_number_of_buffers() -> Result {
        let config = config()?;
        let mut staging = Staging::new(&config)?;
        assert!(config.rx_limit > BATCH);
        let buffers = core::iter::from_fn(|| staging.take_buffer()).count();
        assert_eq!(buffers, config.rx_limit as usize);

        (staging.receivers, staging.paused) = (1, true);
        assert!(staging.demand(Role::Receiver).is_none());
        staging.recycle(KVec::new());
        assert!(staging.demand(Role::Receiver) == Some(Demand::Ahead));
        staging.receivers = 0;
        assert!(staging.demand(Role::Visitor) == Some(Demand::One));
        Ok(())
    }

    #[test]
    fn a_pause_with_no_message_behind_it_ends_unannounced() -> Result {
        let mut staging = Staging::new(&config()?)?;
        staging.paused = true;
        assert!(!staging.announce(|| false));
        assert!(!staging.paused);
        Ok(())
    }

    #[test]
    fn waiting_messages_are_announced_once() -> Result {
        let mut staging = Staging::new(&config()?)?;
        assert!(!staging.announce(|| true));
        staging.paused = true;
        assert!(staging.announce(|| true));
        staging.await_news();
        assert!(!staging.announce(|| true));

        staging.listen();
        staging.paused = true;
        assert!(staging.announce(|| true));
        Ok(())
    }

    #[test]
    fn lent_bytes_cannot_be_written_but_their_neighbours_can() -> Result {
        let mut bytes = Lendable::zeroed(16)?;
        bytes.get_mut(4..8).ok_or(ENOENT)?.fill(7);
        assert!(bytes.lend(12..17).is_none());
        let loan = bytes.lend(4..8).ok_or(ENOENT)?;
        assert!(bytes.lend(8..12).is_none());
        assert!(bytes.get_mut(7..9).is_none() && bytes.get_mut(0..5).is_none());
        bytes.get_mut(0..4).ok_or(ENOENT)?.fill(1);
        bytes.get_mut(8..16).ok_or(ENOENT)?.fill(1);
        assert_eq!(loan.bytes(), [7; 4]);

        let mut other = Lendable::zeroed(16)?;
        bytes.take_back(other.lend(4..8).ok_or(ENOENT)?);
        assert!(bytes.get_mut(4..8).is_none());
        bytes.take_back(loan);
        assert!(bytes.get_mut(0..16).is_some());
        Ok(())
    }

    #[test]
    fn an_alarm_can_be_brought_forward_and_lets_go_when_stopped() -> Result {
        let sleeper = Sleeper::start()?;
        sleeper.alarm.set(3_600_000);
        sleeper.alarm.set(0);
        sleeper.woken.wait_for_completion();
        sleeper.alarm.stop();
        assert!(Arc::into_unique_or_drop(sleeper).is_some());
        Ok(())
    }
}
