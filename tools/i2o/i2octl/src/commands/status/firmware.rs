// SPDX-License-Identifier: GPL-2.0

//! What the executive service tells about the firmware.

use crate::failure::{Context, Failure, Result};
use crate::{target, text::escape};
use i2o::{Caller, Request};
use serde_json::Value;
use std::time::Duration;

const SERVICE: &str = "exec";
const TIMEOUT: Duration = Duration::from_secs(2);

/// Reads lines of `KEY VALUE`. What is missing or makes no sense is null.
fn parse(reply: &[u8]) -> [(&'static str, Value); 2] {
    let mut lines = reply.split(|&byte| byte == b'\n');
    let version = lines.clone().find_map(|it| it.strip_prefix(b"version "));
    let uptime = lines.find_map(|it| it.strip_prefix(b"uptime-ms "));
    let uptime = uptime.and_then(|digits| str::from_utf8(digits).ok()?.parse::<u64>().ok());
    [
        ("firmware-version", version.map(escape::bytes).into()),
        ("firmware-uptime-ms", uptime.into()),
    ]
}

fn call(id: u32) -> Result<Vec<u8>> {
    let caller = Caller::open_service(id, SERVICE)?;
    if !caller.get_ref().service()?.present {
        return Err(Failure::failed("it is not present"));
    }
    let reply = caller
        .call(Request::new(b"").timeout(TIMEOUT))
        .into_reply()?;
    match reply.status {
        0 => Ok(reply.data),
        status => Err(Failure::failed(format_args!(
            "it has failed with status {status}"
        ))),
    }
}

/// Makes one call to the BP of device `id`, and gives fields for its report.
pub fn ask(id: u32) -> Result<[(&'static str, Value); 2]> {
    Ok(parse(&call(id).about(target::service_name(id, SERVICE))?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn the_version_is_escaped_and_other_keys_are_skipped() {
        let values = |reply: &[u8]| Value::from_iter(parse(reply).map(|(_, value)| value));
        assert_eq!(
            values(b"versions 3\nversion 1.2 \x1b\xff\nnew\nuptime-ms 5000000000\n"),
            json!([r"1.2 \x1b\xff", 5_000_000_000u64])
        );
        assert_eq!(values(b"uptime-ms soon"), json!([null, null]));
    }
}
