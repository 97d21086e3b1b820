use gutentag_workloads::import::{CorpusImport, Separator, Split, import_corpus};

use super::{assert_refused, corpus_of, written};
use crate::support::{Folder, prepare, savings, spec_of};

const CLEAN: &str = "url,tag\nr1,Café\nr1,web design\nr2,CSS\n";
const EXPECTED: &str = "r1|café|web design\nr2|css\n";

#[test]
fn every_layout_gives_the_same_corpus() {
    for file in [
        CLEAN,
        "r1\tCafé\nr1\tweb design\nr2\tCSS\n",
        "r1\tCafé\tweb design\nr2\tCSS\n",
        "r1,Café|web design\nr2,CSS\n",
        "r1;Café,web design\nr2;CSS\n",
        "id,tags\nr1,\"Café, web design\"\nr2,CSS\nr3,\n",
        "id,tags\nr1,Café,web design\nr2,CSS\n",
        "id|tags\nr1|Café;web design\nr2|CSS\n",
        "id,title,category,tags\nr1,\"two\n\nlines, \"\"quoted\"\"\",x,|Café|web design|\nr2,t,y,|CSS|\n",
        "id,tag1,tag2\nr1,Café,web design\nr2,CSS,\n",
        ",Item ID,Tags\n0,r1,\"['Café', \"\"web design\"\"]\"\n1,r2,['CSS']\n",
        "userId,movieId,tag,timestamp\n7,r1,Café,1\n8,r1,web design,2\n7,r2,CSS,3\n9,r2,css,4\n",
        "sep=;\nTags, exported today;;\n;;\n\"URL\";\"Tag\";\nr1; \"Café\" ;\n;;\nr1;web design;\nr2;CSS;\n",
        "url,tag\nr1,Cafe\u{301}\u{a0}\nurl,tag\n r1 ,web\u{a0}design\nr2,CSS\n\u{1a}",
        r#"{"id":"r1","tags":["Café","web design"]}
           {"tags":[{"name":"CSS"}],"id":"r2"}
           {"id":"r3","tags":null}"#,
        r#"<?xml version="1.0"?>
           <posts><!-- <row Id="0" Tags="|no|"/> -->
             <row Id="r1" Body="a > b" Tags="&lt;Caf&#xE9;&gt;&lt;web design&gt;" />
             <row Id="answer" /><row
               Tags='|CSS|'
               Id="r2"></row>
           </posts>"#,
    ] {
        let (report, corpus) =
            corpus_of(file, |_| {}).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert_eq!(corpus, EXPECTED, "{file}");
        assert_eq!((report.resources, report.tags, report.postings), (2, 3, 3));
    }
}

#[test]
fn every_encoding_gives_the_same_corpus_and_is_reported() {
    for (how, file) in savings(CLEAN) {
        let (report, corpus) = corpus_of(file, |_| {}).unwrap();
        assert_eq!(corpus, EXPECTED, "{how}");
        assert_eq!(
            report.input.encoding.starts_with("UTF-16"),
            how.contains("UTF-16")
        );
        assert_eq!(
            how.starts_with(&report.input.compression),
            how.contains('z')
        );
    }
    let mixed = b"url;tag\nr1;Caf\xe9\nr1;web design\nr1;caf\xc3\xa9\nr2;CSS\n";
    let (report, corpus) = corpus_of(mixed, |_| {}).unwrap();
    assert_eq!((corpus.as_str(), report.repeated_tags), (EXPECTED, 1));
    assert!(
        report.input.notes[0].contains("line 2") && report.input.notes[0].contains("--encoding")
    );
    assert_eq!(
        (
            report.input.separator.unwrap().as_str(),
            report.input.header_line
        ),
        ("semicolon", Some(1))
    );

    let within_a_line = b"url,tag\n7.0,caf\xc3\xa9 cr\xe8me\n7,b\n";
    assert_eq!(
        corpus_of(within_a_line, |_| {}).unwrap().1,
        "7|café crème|b\n"
    );

    let cyrillic = |import: &mut CorpusImport| import.input.encoding = Some("cp1251".into());
    assert_eq!(
        corpus_of(b"url,tag\nr,\xcc\xe8\xf0\n", cyrillic).unwrap().1,
        "r|мир\n"
    );
}

#[test]
fn normalising_folds_case_and_can_be_turned_off() {
    let file = "url,tag\nR,Straße\nR,STRASSE\nR,\" a\tb\"\n";
    assert_eq!(corpus_of(file, |_| {}).unwrap().1, "R|strasse|a b\n");
    let (_, corpus) = corpus_of(file, |import| import.input.normalize = false).unwrap();
    assert_eq!(corpus, "R|Straße|STRASSE| a b\n");
}

#[test]
fn what_is_ambiguous_names_its_flag_and_the_flag_settles_it() {
    let numbered = "7,r1,a\n8,r2,b\n";
    assert_refused(
        corpus_of(numbered, |_| {}),
        "give --tags a name or number from 1, 2, 3",
    );
    let by_number = |import: &mut CorpusImport| {
        (import.resource, import.tags) = (Some("2".into()), vec!["3".into()]);
    };
    assert_eq!(corpus_of(numbered, by_number).unwrap().1, "r1|a\nr2|b\n");

    let two_ids = "id,song_id,tag\n1,s,a\n";
    assert_refused(
        corpus_of(two_ids, |_| {}),
        "--resource a name or number from 1 `id`, 2 `song_id`",
    );
    let resource =
        |name: &'static str| move |import: &mut CorpusImport| import.resource = Some(name.into());
    assert_eq!(corpus_of(two_ids, resource("Song ID")).unwrap().1, "s|a\n");
    assert_refused(
        corpus_of(two_ids, resource("snog_id")),
        "did you mean `song_id`?",
    );
    assert_refused(corpus_of("user,tag\nann,a\n", |_| {}), "--resource");

    let spaced = "id,tags\n1,web design\n2,css\n";
    assert_refused(corpus_of(spaced, |_| {}), "--tag-separator space");
    let by_space = |import: &mut CorpusImport| import.tag_separator = Some(Separator::Space);
    assert_eq!(
        corpus_of(spaced, by_space).unwrap().1,
        "1|web|design\n2|css\n"
    );
    assert_refused(
        corpus_of("id\ttags\n1\ta|b\n2\tc,d\n", |_| {}),
        "--tag-separator '|' or ','",
    );

    let (report, _) = corpus_of("id,tag\n1,a|b\n", |_| {}).unwrap();
    assert!(report.input.notes[0].contains("--tag-separator '|'"));
}

#[test]
fn nested_json_keys_are_named_with_dots() {
    let (_, corpus) = corpus_of("{\"post\":{\"n\":7,\"labels\":\"a/b\"}}", |import| {
        (import.resource, import.tags) = (Some("post.n".into()), vec!["post.labels".into()]);
        import.tag_separator = "/".parse().ok();
    })
    .unwrap();
    assert_eq!(corpus, "7|a|b\n");
}

#[test]
fn a_split_gives_a_corpus_and_a_trace_that_merges_with_queries() {
    let folder = Folder::new();
    let file = "url,tags,date\nr3,c,1970-01-04\nr1,a|b,1970-01-01\nr2,A|c,1970-01-03\n";
    let queries = folder.file("queries.tsv", "5\tquery\ta\n100005.5\tquery\ta\tc\n");
    let run = |at: &str, align| {
        let split = Split {
            at: at.parse().unwrap(),
            trace_out: folder.path("trace.tsv"),
            merge: Some(queries.clone()),
            align,
        };
        let import = CorpusImport::new(folder.file("in.csv", file), folder.path("corpus.tsv"));
        import_corpus(
            &CorpusImport {
                split: Some(split),
                ..import
            },
            &mut |_| {},
        )
    };

    let report = run("1970-01-03", true).unwrap();
    assert_eq!(written(&folder, "corpus.tsv"), "r1|a|b\n");
    assert_eq!(
        written(&folder, "trace.tsv"),
        "172800|query|a\n172800|add|r2|a\n172800|add|r2|c\n259200|add|r3|c\n272800.500|query|a|c\n"
    );
    let trace = report.trace.unwrap();
    assert_eq!(
        (trace.adds, trace.merged_events, report.input.notes.len()),
        (3, 2, 0)
    );
    let replayed = prepare(&spec_of(
        &folder.path("corpus.tsv"),
        &folder.path("trace.tsv"),
    ))
    .unwrap();
    assert_eq!(
        (replayed.summary.first_ms, replayed.summary.last_ms),
        (trace.first_ms, trace.last_ms)
    );

    assert!(run("172800", false).unwrap().input.notes[0].contains("--align"));
    assert!(
        written(&folder, "trace.tsv").starts_with("5|query|a\n100005.500|query|a|c\n172800|add")
    );
    assert_refused(run("2020-01-01", false), "up to 1970-01-04T00:00:00Z");
}
