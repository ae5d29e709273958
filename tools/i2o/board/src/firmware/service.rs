// SPDX-License-Identifier: GPL-2.0

//! What runs on one channel. The classic firmware has only channel 0.

use super::application::{Application, Manual};
use super::source::Source;

pub struct Service {
    pub application: Box<dyn Application>,
    pub source: Source,
    /// The longest message that the channel takes, while it is open.
    pub max: Option<u32>,
    /// How many more messages the application takes, if it is to stall.
    pub allowance: Option<u32>,
}

impl Service {
    pub fn new(max: u32) -> Self {
        Self {
            application: Box::new(Manual),
            source: Source::default(),
            max: Some(max),
            allowance: None,
        }
    }
}
