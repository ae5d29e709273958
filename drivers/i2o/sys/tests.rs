// SPDX-License-Identifier: GPL-2.0

//! KUnit tests of the wrappers, which need a kernel but no device.

use super::{
    alarm::{
        Alarm,
        Priority, //
    },
    bytes::{
        Bytes,
        Effort, //
    },
    lendable::Lendable,
    sync::{
        new_lock,
        SpinLock, //
    }, //
};
use kernel::{
    prelude::*,
    sync::{
        Arc,
        Completion, //
    }, //
};

#[kunit_tests(i2o_agent)]
mod suite {
    use super::*;

    #[test]
    fn lent_bytes_cannot_be_written_but_their_neighbours_can() -> Result {
        let mut bytes = Lendable::zeroed(16, Effort::Full)?;
        bytes.get_mut(4..8).ok_or(ENOENT)?.fill(7);
        assert!(bytes.lend(12..17).is_none());
        let loan = bytes.lend(4..8).ok_or(ENOENT)?;
        assert!(bytes.lend(8..12).is_none());
        assert!(bytes.get_mut(7..9).is_none() && bytes.get_mut(0..5).is_none());
        bytes.get_mut(0..4).ok_or(ENOENT)?.fill(1);
        bytes.get_mut(8..16).ok_or(ENOENT)?.fill(1);
        assert_eq!(loan.bytes(), [7; 4]);

        let mut other = Lendable::zeroed(16, Effort::Full)?;
        bytes.take_back(other.lend(4..8).ok_or(ENOENT)?);
        assert!(bytes.get_mut(4..8).is_none());
        bytes.take_back(loan);
        assert!(bytes.get_mut(0..16).is_some());
        Ok(())
    }

    #[test]
    fn an_alarm_can_be_brought_forward_and_lets_go_when_stopped() -> Result {
        for priority in [Priority::Normal, Priority::High] {
            let (alarm, woken) = (
                Alarm::new(priority)?,
                Arc::pin_init(Completion::new(), GFP_KERNEL)?,
            );
            alarm.start(woken.clone(), Completion::complete_all)?;
            alarm.set(3_600_000);
            alarm.set(0);
            woken.wait_for_completion();
            alarm.stop();
            assert!(Arc::into_unique_or_drop(woken).is_some());
        }
        Ok(())
    }

    #[test]
    fn a_modest_allocation_leaves_the_machine_half_of_its_memory() -> Result {
        // SAFETY: There are no preconditions.
        let available =
            unsafe { kernel::bindings::si_mem_available() } as usize * kernel::page::PAGE_SIZE;
        assert!(Bytes::zeroed(available / 4 * 3, Effort::Modest).is_err());
        Ok(())
    }

    #[test]
    fn bytes_start_as_zeros_and_can_be_freed_under_a_spinlock() -> Result {
        let lock: SpinLock<()> = new_lock!(())?;
        for effort in [Effort::Full, Effort::Modest, Effort::Atomic] {
            let bytes = Bytes::zeroed(20_000, effort)?;
            assert!(bytes.len() == 20_000 && bytes.iter().all(|byte| *byte == 0));
            let _guard = lock.lock();
            drop(bytes);
        }
        Ok(())
    }
}
