// SPDX-License-Identifier: GPL-2.0

//! What the doctor says.

use crate::processes::Process;
use serde_json::{json, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    Ok,
    /// Worth knowing, and often as intended.
    Note,
    /// Messages flow, but something has gone wrong.
    Warning,
    /// Messages do not flow.
    Problem,
}

/// The end of the link that does not take its messages.
#[derive(Clone, Copy, Debug)]
pub enum Side {
    Mp,
    Bp,
}

/// Where messages have stopped, and the processes that use the channel.
#[derive(Debug)]
struct Place {
    side: Side,
    channel: Option<u16>,
    processes: Vec<Process>,
}

#[derive(Debug)]
pub struct Finding {
    pub level: Level,
    /// A name that scripts can rely on.
    pub code: String,
    pub subject: String,
    pub text: String,
    pub advice: Option<String>,
    place: Option<Place>,
}

impl Level {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Problem => "problem",
        }
    }

    pub fn finding(self, code: &str, subject: &str, text: impl Into<String>) -> Finding {
        let (code, subject) = (code.into(), subject.into());
        Finding {
            level: self,
            code,
            subject,
            text: text.into(),
            advice: None,
            place: None,
        }
    }
}

impl Finding {
    pub fn json(&self) -> Value {
        let mut json = json!({
            "level": self.level.name(),
            "code": self.code,
            "subject": self.subject,
            "text": self.text,
            "advice": self.advice,
        });
        if let Some(place) = &self.place {
            let process =
                |p: &Process| json!({ "pid": p.pid, "name": p.name, "stopped": p.stopped });
            json["processes"] = place.processes.iter().map(process).collect();
            json["side"] = match place.side {
                Side::Mp => "mp".into(),
                Side::Bp => "bp".into(),
            };
            if let Some(channel) = place.channel {
                json["channel"] = channel.into();
            }
        }
        json
    }

    pub fn at(self, side: Side, channel: impl Into<Option<u16>>, processes: Vec<Process>) -> Self {
        let channel = channel.into();
        Self {
            place: Some(Place {
                side,
                channel,
                processes,
            }),
            ..self
        }
    }

    pub fn advise(self, advice: impl Into<String>) -> Self {
        Self {
            advice: Some(advice.into()),
            ..self
        }
    }
}

/// `level code` for each finding.
#[cfg(test)]
pub fn verdicts(findings: &[Finding]) -> Vec<String> {
    findings
        .iter()
        .map(|finding| format!("{} {}", finding.level.name(), finding.code))
        .collect()
}
