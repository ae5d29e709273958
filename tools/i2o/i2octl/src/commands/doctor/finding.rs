// SPDX-License-Identifier: GPL-2.0

//! What the doctor says.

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

#[derive(Debug)]
pub struct Finding {
    pub level: Level,
    /// A name that scripts can rely on.
    pub code: String,
    pub subject: String,
    pub text: String,
    pub advice: Option<String>,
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
        }
    }
}

impl Finding {
    pub fn json(&self) -> Value {
        json!({
            "level": self.level.name(),
            "code": self.code,
            "subject": self.subject,
            "text": self.text,
            "advice": self.advice,
        })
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
