//! Parquet, spreadsheets, JSON arrays and archives. `fixtures/imports/write.py` wrote the fixtures.

use std::io::{Cursor, Write};

use gutentag_workloads::import::{MoreOptions, Split, import_corpus_with};

use super::*;
use crate::support::{gzip, savings};

pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/../fixtures/imports/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive
            .start_file(
                *name,
                zip::write::SimpleFileOptions::default()
                    .compression_method(zip::CompressionMethod::Stored),
            )
            .unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The corpus, and the trace of the rows after a split, which shows their times.
fn split(file: &[u8]) -> (String, String) {
    let folder = Folder::new();
    let split = Split {
        at: "2024-05-01T20:00:00Z".parse().unwrap(),
        trace_out: folder.path("trace.tsv"),
        merge: None,
        align: false,
    };
    let (report, corpus) = corpus_of(file, |import| import.split = Some(split)).unwrap();
    assert_eq!(report.input.malformed, 0);
    (corpus, written(&folder, "trace.tsv"))
}

#[test]
fn files_that_other_programs_wrote_give_what_their_csv_does() {
    let expected = split(&fixture("tags.csv"));
    assert!(
        expected
            .0
            .starts_with("1|green tea|c++\n2|c++|日本|say \"hi\"\n")
            && expected.1.starts_with("1714593601|add|10|日本\n")
    );
    for name in [
        "pyarrow.parquet",
        "pyarrow-nested.parquet",
        "duckdb.parquet",
        "duckdb.csv",
        "duckdb.json",
        "openpyxl.xlsx",
        "libreoffice.xlsx",
    ] {
        let file = fixture(name);
        for packed in [gzip(&file), zipped(&[(name, &file)]), file] {
            assert_eq!(split(&packed), expected, "{name}");
        }
    }
}

#[test]
fn an_archive_gives_the_file_that_is_named_or_plainly_meant() {
    let (tags, other) = (b"movieId,tag\n1,funny\n", b"movieId,tag\n2,other\n");
    let movielens = zipped(&[
        ("ml/README.txt", b"Hello"),
        ("ml/genome-tags.csv", other),
        ("ml/tags.csv", tags),
        ("__MACOSX/ml/._tags.csv", b"\0"),
    ]);
    let (report, corpus) = corpus_of(&movielens, |_| ()).unwrap();
    assert_eq!(
        (
            &*corpus,
            &*report.input.compression,
            &*report.input.columns["part"]
        ),
        ("1|funny\n", "zip", "ml/tags.csv")
    );

    let two = zipped(&[("a.csv", tags), ("in/b.csv.gz", &gzip(other))]);
    assert_refused(
        corpus_of(&two, |_| ()),
        "give --part one of `a.csv`, `in/b.csv.gz`",
    );
    let (folder, mut more) = (Folder::new(), MoreOptions::default());
    more.part = Some("b.csv.gz".into());
    let import = |file: &[u8]| {
        import_corpus_with(
            &CorpusImport::new(folder.file("in", file), folder.path("out.tsv")),
            &more,
            &mut |_| (),
        )
    };
    assert_eq!(import(&two).unwrap().examples[0].terms, ["other"]);
    assert_refused(import(tags), "--part is for a zip archive");
    assert_refused(
        import(&fixture("openpyxl.xlsx")),
        "give --part one of `Read me`, `Sheet`",
    );
}

#[test]
fn a_json_array_reads_the_same_however_it_is_laid_out_or_saved() {
    let compact = r#"[{"id":1,"tags":["a]","b\"},{"]},{"id":2,"tags":["c"]}]"#;
    let pretty =
        serde_json::to_string_pretty(&serde_json::from_str::<serde_json::Value>(compact).unwrap())
            .unwrap();
    for (how, file) in savings(compact).into_iter().chain(savings(&pretty)) {
        assert_eq!(
            corpus_of(file, |_| ()).unwrap().1,
            "1|a]|b\"},{\n2|c\n",
            "{how}"
        );
    }
    for file in [
        r#"["red tea", "rice"]"#,
        "[\n [\"red\", \"tea\"],\n [\"rice\"]\n]",
        "[\"red\", \"tea\"]\n[\"rice\"]\n",
    ] {
        assert_eq!(
            trace_of(file, |_| ()).unwrap().1,
            "0|query|red|tea\n1|query|rice\n",
            "{file}"
        );
    }
    assert_refused(
        corpus_of(&compact[..compact.len() - 1], |_| ()),
        "never closed",
    );
}

#[test]
fn a_markdown_fence_and_json_comments_are_no_data() {
    for file in [
        "```json\n[{\"id\":\"a/#1\",\"tags\":[\"c#\"]},{\"id\":2,\"tags\":[\"d\"]}]\n```\n",
        "// exported\n[\n{\"id\":\"a/#1\", // a \"note\n\"tags\":[\"c#\"]},\n# ]\n{\"id\":2,\"tags\":[\"d\"]}\n]",
        "```\n// exported\n{\"id\":\"a/#1\",\"tags\":[\"c#\"]}\n{\"id\":2,\"tags\":[\"d\"]}\n```",
        "```csv\nid,tag\na/#1,c#\n2,d\n```\n",
    ] {
        assert_eq!(
            corpus_of(file, |_| ()).unwrap().1,
            "a/#1|c#\n2|d\n",
            "{file}"
        );
    }
}

#[test]
fn a_damaged_or_foreign_file_names_the_way_out() {
    for name in ["pyarrow.parquet", "openpyxl.xlsx"] {
        let file = fixture(name);
        assert_refused(
            corpus_of(&file[..file.len() / 2], |_| ()),
            "export it as CSV",
        );
    }
    let mut changed = zipped(&[("tags.csv", b"id,tag\n1,first\n")]);
    let at = changed
        .windows(5)
        .position(|word| word == b"first")
        .unwrap();
    changed[at] = b'w';
    assert_refused(
        corpus_of(changed, |_| ()),
        "cannot read it as a zip archive",
    );
    for (start, command) in [
        (&b"7z\xbc\xaf'\x1c"[..], "7z x -so"),
        (b"\xfd7zXZ\0", "xz -dc"),
        (b"BZh91AY&SY", "bzip2 -dc"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
    ] {
        assert_refused(corpus_of(start, |_| ()), command);
    }
    assert_refused(
        corpus_of(
            (0..5).fold(b"1,a".to_vec(), |inner, _| gzip(&inner)),
            |_| (),
        ),
        "times over",
    );
}
