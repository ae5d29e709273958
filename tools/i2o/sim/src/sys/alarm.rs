// SPDX-License-Identifier: GPL-2.0

//! Delayed work, with a task for each alarm.

use std::{cell::Cell, rc::Rc};

use crate::prelude::*;
use crate::proto::{millis, Nanos};
use crate::{alloc::allocate, rules, sched, sync::Arc};

#[allow(dead_code, reason = "only clients ask for some")]
pub enum Priority {
    Normal,
    High,
}

pub struct Alarm {
    due: Rc<Cell<Nanos>>,
    task: Rc<Cell<Option<sched::Id>>>,
}

impl Alarm {
    pub fn new(_: Priority) -> Result<Self> {
        allocate(GFP_KERNEL)?;
        let (due, task) = (Rc::new(Cell::new(sched::NEVER)), Rc::default());
        Ok(Self { due, task })
    }

    pub fn start<T: 'static>(&self, owner: Arc<T>, method: fn(&T)) -> Result {
        allocate(GFP_KERNEL)?;
        // What rang before this found no job.
        self.due.set(sched::NEVER);
        let (due, task) = (self.due.clone(), self.task.clone());
        let work = move || {
            while task.get().is_some() {
                if due.get() <= sched::now() {
                    due.set(sched::NEVER);
                    method(&owner);
                    sched::step(500);
                } else {
                    sched::prepare();
                    sched::sleep("work", due.get());
                }
            }
        };
        self.task.set(Some(sched::spawn("alarm", work)));
        Ok(())
    }

    pub fn set(&self, delay: u32) {
        sched::step(20);
        self.due.set(sched::now() + millis(delay));
        sched::wake_if_any(self.task.get());
    }

    pub fn flush(&self) {
        unreachable!("only netlink waits for the nodes");
    }

    pub fn stop(&self) {
        rules::might_sleep();
        if let Some(task) = self.task.take() {
            sched::wake(task);
            sched::join(task);
        }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        self.stop();
    }
}
