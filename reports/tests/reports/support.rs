//! A real result to start from, and ways to change it.

use std::path::{Path, PathBuf};

use gutentag_reports::result::{ByCause, ConfigResult, RunResult};
use quick_xml::events::Event;

/// A name that would run a script if it were not kept as text.
pub const MARKUP: &str = "</script><img src=x onerror=alert(1)>";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub fn stored_file() -> PathBuf {
    repository().join("fixtures/formats/result-1.json")
}

/// A replay of the `mixed` case by `stk`, `mtk` and `mtk-dedicated`.
pub fn stored() -> RunResult {
    RunResult::read(&stored_file()).unwrap()
}

pub fn changed(change: impl FnOnce(&mut RunResult)) -> RunResult {
    let mut result = stored();
    change(&mut result);
    result
}

/// Adds transferred resources to the cause at `position`, and so to the total.
pub fn transfer(run: &mut ConfigResult, position: usize, resources: i64) {
    let mut causes = run.counters.unwrap().causes().map(|(_, counts)| counts);
    let transferred = &mut causes[position].transferred_resources;
    *transferred = transferred.checked_add_signed(resources).unwrap();
    run.counters = Some(ByCause::from_causes(causes));
    let bytes = run.modelled_bytes.as_mut().unwrap();
    bytes.total = bytes.total.checked_add_signed(73 * resources).unwrap();
}

/// The names of a document's elements. It must be well formed.
pub fn xml_elements(xml: &str) -> Vec<String> {
    assert!(!xml.contains(|character: char| character.is_control() && character != '\n'));
    let (mut reader, mut names) = (quick_xml::Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(element) | Event::Empty(element) => {
                assert!(element.attributes().all(|attribute| attribute.is_ok()));
                let tag = &xml[..reader.buffer_position() as usize]
                    .rsplit('<')
                    .next()
                    .unwrap();
                names.push(tag.chars().take_while(char::is_ascii_alphabetic).collect());
            }
            Event::Eof => return names,
            _ => {}
        }
    }
}
