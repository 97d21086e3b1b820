//! The corpus and trace formats: what reads the same, and what is refused.

use gutentag_workloads::{MAX_LINE_BYTES, decode_text};

use crate::support::{Folder, gzip, prepare, replay, savings, zstd};

const CORPUS: &str = "one\tcafé\tweb design\ntwo\tcafé\none\t日本\n";
const TRACE: &str = "0\tquery\tcafé\tweb design\tcafé\n1.5\tadd\tnew\t日本\n2\tdelete\tone\tcafé\n";

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let folder = Folder::new();
    let clean = prepare(&folder.spec(CORPUS, TRACE)).unwrap();
    assert_eq!(
        replay(&clean),
        [
            "0 query café web design",
            "1500 add new 日本",
            "2000 delete one café"
        ]
    );
    let counts = &clean.summary;
    assert_eq!((counts.resources, counts.tags, counts.postings), (2, 3, 4));
    for ((how, corpus), (_, trace)) in savings(CORPUS).into_iter().zip(savings(TRACE)) {
        assert_eq!(
            prepare(&folder.spec(corpus, trace)).unwrap().summary,
            *counts,
            "{how}"
        );
    }
    let padded = |text: &str| text.replace('\n', "\t\t\n\t\t\t\n\u{feff}");
    assert_eq!(
        prepare(&folder.spec(padded(CORPUS), padded(TRACE)))
            .unwrap()
            .summary,
        *counts
    );
}

#[test]
fn a_bad_trace_line_is_named_with_its_remedy() {
    let many: String = (0..33).map(|n| format!("\tt{n}")).collect();
    let folder = Folder::new();
    for (line, expected) in [
        ("4.999\tquery\ta", "goes back from 5 to 4.999; sort"),
        ("6\tqeury\ta", "did you mean `query`?"),
        ("6\tDEL\tr\ta", "did you mean `delete`?"),
        (
            "6\t\u{1b}[2J\ta",
            "`\\u{1b}[2J`; write `query`, `add` or `delete`",
        ),
        ("6", "operation is missing"),
        ("6 query a", "is not a time"),
        ("1700000000000\tquery\ta", "give times in seconds"),
        ("6\tquery\t\t", "no terms"),
        ("6\tadd\tr", "one resource and one tag"),
        ("6\tdelete\tr\ta\tb", "one resource and one tag"),
        ("6\tquery\ta\0", "NUL"),
        (&format!("6\tquery{many}"), "32 distinct terms"),
        (&format!("6\tquery\t{}", "é".repeat(513)), "1 KiB"),
        (&"6".repeat(MAX_LINE_BYTES + 1), "16 MiB"),
    ] {
        let error =
            prepare(&folder.spec(CORPUS, format!("5\tquery\ta\r\n\r\n{line}"))).unwrap_err();
        let message = error.to_string();
        assert!(message.contains("trace.tsv, line 3: "), "{message}");
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn input_at_the_limits_is_read() {
    let terms: String = (0..64).map(|n| format!("\t{:01024}", n % 32)).collect();
    let longest = format!("{}\ta\r\n", "r".repeat(MAX_LINE_BYTES - 2));
    let workload = prepare(&Folder::new().spec(longest, format!("0\tquery{terms}"))).unwrap();
    assert_eq!(replay(&workload)[0].split(' ').count(), 2 + 32);
}

#[test]
fn a_bad_corpus_is_named_with_its_remedy() {
    let folder = Folder::new();
    for (corpus, expected) in [
        (&b"r\ta\nr,b,c\n"[..], "line 2: `r,b,c` has no tab"),
        (b"r\ta\n\tb\n", "line 2: the resource is missing"),
        (b"r\ta\nr\tcaf\xe9\n", "line 2: the line is not UTF-8"),
        (b"r|a\n", "no resource has a tag"),
        (b"\n", "the corpus is empty"),
        (b"\"r\"\t\"a\"\n", "every tag is in quotes"),
        (b"PK\x03\x04", "zip archive"),
        (b"\xff\xfe\0\0r\0\0\0", "UTF-32"),
    ] {
        let message = prepare(&folder.spec(corpus, "0\tquery\ta"))
            .unwrap_err()
            .to_string();
        assert!(
            message.contains("corpus.tsv") && message.contains(expected),
            "{message}"
        );
    }
    assert!(prepare(&folder.spec("", "0\tadd\tr\ta")).is_ok());
}

#[test]
fn an_empty_missing_or_truncated_trace_is_refused() {
    let folder = Folder::new();
    let spec = folder.spec(CORPUS, "\u{feff}\r\n");
    assert_eq!(prepare(&spec).unwrap_err().problem(), "the trace is empty");
    std::fs::remove_file(folder.path("trace.tsv")).unwrap();
    assert!(
        prepare(&spec)
            .unwrap_err()
            .to_string()
            .contains("trace.tsv: cannot read it")
    );
    let long: String = (0..40_000).map(|n| format!("{n}\tquery\tt{n}\n")).collect();
    for whole in [gzip(long.as_bytes()), zstd(long.as_bytes())] {
        for kept in [4, 20, whole.len() / 2, whole.len() - 1] {
            let error = prepare(&folder.spec(CORPUS, &whole[..kept])).unwrap_err();
            assert!(error.problem().contains("truncated"), "{kept}: {error}");
        }
    }
}

#[test]
fn a_small_file_decodes_or_names_the_bad_line() {
    assert_eq!(decode_text(b"\xef\xbb\xbfa\rb\r\n").unwrap(), "a\nb\n");
    assert_eq!(decode_text(b"\0a\0\xe9").unwrap(), "aé");
    assert!(
        decode_text(b"a\r\ncaf\xe9")
            .unwrap_err()
            .problem()
            .contains("line 2")
    );
}
