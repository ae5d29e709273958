// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Sends three messages on channel 7 of an extended link, and says what became of them.

use i2o::{Access, Class, Device, ErrorKind, Wait};

fn main() -> i2o::Result<()> {
    let device = Device::open(i2o::device_path(0), Access::Send)?;
    device.bind(7)?;
    for message in ["add 10/8 atm3", "add 11/8 atm4", "commit"] {
        device.send(message, Wait::Forever)?;
    }
    match device.sync(Wait::Forever) {
        Ok(()) => println!("the BP has taken all"),
        Err(error) if error.kind() == ErrorKind::Reset => {
            let lost = device.channel()?.delivery(Class::RELIABLE).lost;
            println!("unconfirmed: {lost:?}");
        }
        Err(error) => return Err(error),
    }
    Ok(())
}
