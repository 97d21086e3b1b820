//! Files for tests, in all the ways that people save them.

use std::io::Write;
use std::path::{Path, PathBuf};

use gutentag_workloads::{
    Action, CorpusSource, TraceSource, Workload, WorkloadError, WorkloadSpec,
};

/// A folder that is removed after the test.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn spec(&self, corpus: impl AsRef<[u8]>, trace: impl AsRef<[u8]>) -> WorkloadSpec {
        spec_of(
            &self.file("corpus.tsv", corpus),
            &self.file("trace.tsv", trace),
        )
    }
}

pub fn spec_of(corpus: &Path, trace: &Path) -> WorkloadSpec {
    WorkloadSpec {
        corpus: CorpusSource::File(corpus.into()),
        trace: TraceSource::File(trace.into()),
        max_tags: None,
        min_terms: None,
        upfront_changes: None,
    }
}

pub fn prepare(spec: &WorkloadSpec) -> Result<Workload, WorkloadError> {
    Workload::prepare(spec, &mut |_| {})
}

/// Each event as `milliseconds operation name…`.
pub fn replay(workload: &Workload) -> Vec<String> {
    let (terms, resources) = (&workload.corpus.terms, &workload.corpus.resources);
    let (mut events, mut lines) = (workload.events(), Vec::new());
    while let Some(event) = events.next_event().unwrap() {
        let words = match event.action {
            Action::Query(ids) => {
                let names = ids.iter().map(|&term| terms.name(term));
                std::iter::once("query").chain(names).collect()
            }
            Action::Add { resource, tag } => vec!["add", resources.name(resource), terms.name(tag)],
            Action::Delete { resource, tag } => {
                vec!["delete", resources.name(resource), terms.name(tag)]
            }
        };
        lines.push(format!("{} {}", event.time_ms, words.join(" ")));
    }
    lines
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

/// The same text, saved in ways that must change nothing.
pub fn savings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    };
    let (first, second) = text.as_bytes().split_at(text.len() / 2);
    vec![
        ("CR", text.replace('\n', "\r").into()),
        (
            "blank lines",
            format!("\n{}", text.replace('\n', "\n \n\n")).into(),
        ),
        ("no last newline", text.trim_end_matches('\n').into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE, no mark", utf16(text, u16::to_le_bytes)),
        ("UTF-16BE, no mark", utf16(text, u16::to_be_bytes)),
        ("gzip, two members", [gzip(first), gzip(second)].concat()),
        ("zstd, two frames", [zstd(first), zstd(second)].concat()),
        ("zstd of UTF-16", zstd(&utf16(&marked, u16::to_le_bytes))),
        ("mark and CRLF", marked.into()),
    ]
}
