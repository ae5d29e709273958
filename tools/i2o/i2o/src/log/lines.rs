// SPDX-License-Identifier: GPL-2.0 OR MIT

//! Cuts the log's text into lines, dates them, and counts those that are missing.

use super::{LogLine, LogStamp};
use crate::LogText;
use i2o_proto::log::MAX_LINE;
use std::time::{Duration, SystemTime};

/// One moment of a boot, by both clocks.
#[derive(Clone, Copy, Debug)]
struct Clocks {
    boot: u32,
    bp: Duration,
    mp: SystemTime,
}

impl Clocks {
    fn time_of(self, stamp: LogStamp) -> Option<SystemTime> {
        match stamp.uptime.checked_sub(self.bp) {
            _ if stamp.boot != self.boot => None,
            Some(later) => self.mp.checked_add(later),
            None => self.mp.checked_sub(self.bp - stamp.uptime),
        }
    }
}

#[derive(Debug, Default)]
pub struct Lines {
    position: Option<u32>,
    /// The start of a line whose end has yet to come.
    unfinished: Vec<u8>,
    /// That line's real start was overwritten.
    is_cut: bool,
    next_number: u32,
    clocks: Option<Clocks>,
}

impl Lines {
    /// Where the next text should start.
    pub fn position(&self) -> Option<u32> {
        self.position
    }

    /// Gives the lines that end in `text`.
    pub fn feed(&mut self, text: &LogText) -> Vec<LogLine> {
        if self.position != Some(text.position) {
            self.unfinished.clear();
            // Positions wrap, so 0 alone does not prove that this is the very first line.
            let may_be_first = text.data.is_empty() || text.data.starts_with(b"0 ");
            self.is_cut = !(text.position == 0 && may_be_first);
            // This may be a new log, which counts boots anew.
            self.clocks = None;
        }
        self.position = Some(text.position.wrapping_add(text.data.len() as u32));
        // The boot before may have logged its last lines since the last text.
        let (earlier, boot) = (self.clocks, text.boot);
        let latest = text.clocks.map(|(bp, mp)| Clocks { boot, bp, mp });
        self.clocks = latest.or(earlier);

        let mut lines = Vec::new();
        for &byte in &text.data {
            if byte != b'\n' {
                self.unfinished.push(byte);
            }
            if byte == b'\n' || self.unfinished.len() == MAX_LINE as usize {
                lines.extend(self.finish([latest, earlier]));
            }
        }
        lines
    }

    fn finish(&mut self, clocks: [Option<Clocks>; 2]) -> Option<LogLine> {
        let mut line = LogLine::parse(&self.unfinished);
        self.unfinished.clear();
        if std::mem::take(&mut self.is_cut) {
            return None;
        }
        if let Some(stamp) = line.stamp {
            line.time = clocks.iter().flatten().find_map(|it| it.time_of(stamp));
            line.lost = match stamp.number.wrapping_sub(self.next_number) {
                // A number that has gone back is from a new log.
                gap if gap > u32::MAX / 2 => stamp.number,
                gap => gap,
            };
            self.next_number = stamp.number.wrapping_add(1);
        }
        Some(line)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(position: u32, data: &str) -> LogText {
        LogText {
            position,
            data: data.into(),
            ..LogText::default()
        }
    }

    /// `LOST:TEXT` for each line of these texts.
    fn read(texts: &[(u32, &str)]) -> Vec<String> {
        let mut lines = Lines::default();
        let fed = texts.iter().map(|&(at, data)| lines.feed(&text(at, data)));
        let show = |line: LogLine| format!("{}:{}", line.lost, line.text.escape_ascii());
        fed.flatten().map(show).collect()
    }

    #[test]
    fn a_line_may_be_cut_anywhere_between_two_texts() {
        let all = "0 0 5 one two\n1 0 6 \n2 1 0  three\n";
        for cut in 2..=all.len() {
            let (first, second) = all.split_at(cut);
            let lines = read(&[(0, first), (cut as u32, second)]);
            assert_eq!(lines, ["0:one two", "0:", "0: three"], "{cut}");
        }
        assert_eq!(read(&[(0, ""), (0, "0 0 5 one\n")]), ["0:one"]);
    }

    #[test]
    fn a_line_that_has_lost_its_start_is_counted_and_not_shown() {
        assert_eq!(read(&[(900, "3 0 5 cut\n44 0 5 a\n")]), ["44:a"]);
        assert_eq!(read(&[(0, "3 0 5 wrapped\n44 0 5 a\n")]), ["44:a"]);
        let overrun = [(0, "0 0 0 a\n1 0 0 b"), (500, "x\n9 0 0 c\n10 0 0 d\n")];
        assert_eq!(read(&overrun), ["0:a", "8:c", "0:d"]);
    }

    #[test]
    fn neither_a_wrap_nor_a_new_log_is_a_loss() {
        let wrap = [(u32::MAX - 9, "\n4294967295 0 0 a\n"), (8, "0 0 0 b\n")];
        assert_eq!(read(&wrap)[1], "0:b");
        let anew = [(70, "\n7 0 0 a\n"), (0, "0 0 0 b\n")];
        assert_eq!(read(&anew), ["7:a", "0:b"]);
    }

    #[test]
    fn damaged_text_is_shown_in_lines_of_bounded_length() {
        assert_eq!(read(&[(0, "0 0 0 a\n1 x 0 b\n")]), ["0:a", "0:1 x 0 b"]);
        let lines = Lines::default().feed(&text(1, &"x".repeat(1000)));
        let lengths: Vec<_> = lines.iter().map(|line| line.text.len()).collect();
        assert_eq!(lengths, [256, 256]);
    }

    #[test]
    fn a_line_is_dated_only_by_the_clock_of_its_own_boot() {
        let at = |ms| SystemTime::UNIX_EPOCH + Duration::from_millis(ms);
        let mut lines = Lines::default();
        let mut times = |boot, bp, mp, data| {
            let mut text = text(lines.position().unwrap_or(0), data);
            (text.boot, text.clocks) = (boot, Some((Duration::from_millis(bp), at(mp))));
            Vec::from_iter(lines.feed(&text).iter().map(|line| line.time))
        };
        assert_eq!(
            times(1, 500, 9000, "0 0 100 a\n1 1 100 b\n2 1 700 c\n"),
            [None, Some(at(8600)), Some(at(9200))]
        );
        assert_eq!(
            times(2, 10, 20_000, "3 1 900 last words\n4 2 0 started\n"),
            [Some(at(9400)), Some(at(19_990))]
        );
    }
}
