// SPDX-License-Identifier: GPL-2.0

//! Table files: good ones, bad ones, and those that `show` prints.

use super::{parse, print};
use crate::failure::Exit;
use i2o::{Direction, IdField, Provider, Table};

const GOOD: &str = r#"[[service]]
name = "routes"
channel = 3
provider = "rule"
kind = "calls"
version = 2
id-len = 2
request-id-offset = 4
reply-id-offset = 6

[[service.rule]]
direction = "rx"
type = 0x21
version = 1
offset = 9
value = "00 00 a0"
mask = "ff ff f0"

[[service]]
name = "log"
channel = 1
provider = "rule"
kind = "messages"
depth = 4096
drop = true

[[service.rule]]

[[service]]
name = "clock"
channel = 255
provider = "mp"
kind = "calls"

[[service]]
channel = 0
provider = "none"
"#;

fn read(text: &str) -> Table {
    parse::table(text.as_bytes()).unwrap()
}

fn complaint(text: &str) -> String {
    let failure = parse::table(text.as_bytes()).expect_err(text);
    assert_eq!(failure.exit, Exit::BadInput);
    failure.to_string()
}

#[test]
fn every_key_is_read_and_printed() {
    let table = read(GOOD);
    let id = IdField {
        len: 2,
        request_offset: 4,
        reply_offset: 6,
    };
    assert_eq!(table.services[0].id_field, Some(id));
    let rule = &table.rules[0];
    assert_eq!((rule.channel, rule.direction), (3, Some(Direction::RX)));
    assert_eq!((rule.raw_type, rule.offset), (Some(0x21), 9));
    assert_eq!([&rule.value, &rule.mask], [&[0, 0, 0xa0], &[255, 255, 240]]);
    assert_eq!(print::table(&table), GOOD);
    assert_eq!(read(&print::table(&Table::default())), Table::default());
}

#[test]
fn the_provider_follows_from_the_name() {
    let table = read("service = [{ channel = 1 }, { channel = 2, name = 'a', rule = [{}] }]");
    let providers = Vec::from_iter(table.services.iter().map(|it| it.provider));
    assert_eq!(providers, [Provider::NONE, Provider::RULE]);
}

#[test]
fn printing_keeps_the_order_of_the_rules() {
    let mut table = read(GOOD);
    table.rules.reverse();
    let text = print::table(&table);
    assert!(!text.contains("rank"));
    assert_eq!(read(&text).rules, table.rules);
    table.rules.push(table.rules[0].clone());
    assert_eq!(read(&print::table(&table)).rules, table.rules);
}

#[test]
fn an_editor_makes_no_difference() {
    let windows = format!("\u{feff}{}", GOOD.replace('\n', "\r\n"));
    for bytes in [
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into_bytes(),
        [b"# caf\xe9\r", GOOD.replace('\n', "\r").as_bytes()].concat(),
    ] {
        assert_eq!(parse::table(&bytes[..]).unwrap(), read(GOOD));
    }
}

#[test]
fn a_mistake_names_its_line() {
    for (old, new, expected) in [
        (
            "[[service]]\nch",
            "[[node]]\nch",
            "35: unknown field `node`",
        ),
        ("id-len", "id_len", "7: unknown field `id_len`"),
        ("offset = 9", "ofset = 9", "15: unknown field `ofset`"),
        ("channel = 1\n", "", "19: missing field `channel`"),
        ("version = 2", "channel = 4", "6: duplicate key"),
        ("= 0x21", "= 21h", "13: "),
        ("= 0x21", "= '0x21'", "13: invalid type: string"),
        ("= 0x21", "= 0x100", "13: type is 0 to 255, not 256"),
        (
            "channel = 3",
            "channel = 0",
            "3: channel is 1 to 255, not 0",
        ),
        ("= 255", "= 256", "31: channel is 1 to 255"),
        ("= 255", "= 3", "31: channel 3 is declared twice"),
        ("clock", "log", "30: an earlier service has this name"),
        ("clock", "../x", "30: a name has 1 to 31"),
        ("name = \"log\"", "", "19: this service needs a name"),
        ("\"mp\"", "\"bp\"", "32: provider is one of rule, mp, none"),
        ("\"mp\"", "\"rule\"", "29: this service needs a [[service."),
        ("\"mp\"", "\"none\"", "30: the provider none takes no name"),
        ("\"rule\"", "\"mp\"", "11: the provider mp takes no rule"),
        ("id-len = 2", "", "1: calls by rule need id-len"),
        ("id-len = 2", "id-len = 5", "7: id-len is 1 to 4"),
        ("version = 2", "drop = true", "6: drop is only for messages"),
        ("drop = true", "id-len = 1", "25: an ID is only for"),
        ("4096", "4097", "24: depth is 1 to 4096"),
        ("00 a0", "00 a1", "16: value has a bit outside its mask"),
        ("00 a0", "00 a", "16: value: "),
        ("00 a0", "0102030405060708", "16: value has 1 to 8 bytes"),
        ("ff f0", "f0", "17: mask must be as long as value"),
        ("value = ", "# ", "15: offset needs a value"),
    ] {
        let found = complaint(&GOOD.replacen(old, new, 1));
        assert!(found.starts_with(&format!("line {expected}")), "{found}");
    }
}

#[test]
fn a_syntax_error_shows_what_an_editor_hides() {
    let found = complaint("[[service]]\nchannel\u{a0}= 1\n");
    assert!(found.ends_with(r"in: channel\xc2\xa0= 1"), "{found}");
}

#[test]
fn limits_are_kept() {
    let head = "[[service]]\nname = 'a'\nchannel = 1\n";
    let with_rules = |count| head.to_owned() + &"[[service.rule]]\n".repeat(count);
    assert_eq!(read(&with_rules(512)).rules.len(), 512);
    assert!(complaint(&with_rules(513)).starts_with("line 516: too many rules"));
    assert!(complaint("# nothing\n").contains("no [[service]]"));
    for byte in *b"\n#" {
        let endless = parse::table(std::io::repeat(byte)).unwrap_err();
        assert!(endless.to_string().contains("too long"));
    }
}
