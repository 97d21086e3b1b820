//! Published files, which are not in the repository.

use std::path::PathBuf;

use gutentag_workloads::Action;
use gutentag_workloads::import::{
    CorpusImport, Filter, Keep, QueryImport, import_corpus, import_queries,
};

use crate::support::{Folder, prepare, spec_of};

fn real_data() -> PathBuf {
    std::env::var_os("GUTENTAG_DATA")
        .expect("GUTENTAG_DATA names the real data")
        .into()
}

#[test]
#[ignore = "needs the real data; run ci/test"]
fn movielens_and_stack_exchange_import_with_no_flags() {
    let data = real_data();
    let folder = Folder::new();
    for (file, counts) in [
        ("raw/movielens-tags.csv", (1572, 1475, 3574)),
        ("raw/stackexchange-Posts.xml", (453, 70, 870)),
    ] {
        let import = CorpusImport::new(data.join(file), folder.path("corpus.tsv.gz"));
        let report = import_corpus(&import, &mut |_| {}).unwrap();
        assert_eq!((report.resources, report.tags, report.postings), counts);
        assert_eq!((report.input.malformed, report.input.notes), (0, vec![]));
        let spec = spec_of(&import.out, &folder.file("trace.tsv", "0\tquery\ta"));
        let read = prepare(&spec).unwrap().summary;
        assert_eq!((read.resources, read.tags, read.postings), counts);
    }
}

#[test]
#[ignore = "needs the real data; run ci/test"]
fn trec_queries_are_cleaned_and_fitted_to_delicious() {
    let data = real_data();
    let (folder, corpus) = (Folder::new(), data.join("delicious/corpus.tsv.zst"));
    let mut import = QueryImport::new(
        data.join("raw/trec-2005-queries.txt.gz"),
        folder.path("trace.tsv.zst"),
    );
    import.stop_words = Some(data.join("raw/stop-words.txt"));
    assert_eq!(
        import_queries(&import, &mut |_| {}).unwrap().queries,
        49_925
    );

    import.filter = Some(Filter {
        corpus: corpus.clone(),
        keep: Keep::NonEmpty,
        max_tags: None,
    });
    let report = import_queries(&import, &mut |_| {}).unwrap();
    assert_eq!((report.queries, report.multi_term_queries), (5231, 1478));

    let workload = prepare(&spec_of(&corpus, &import.out)).unwrap();
    let (corpus, mut events, mut resources) = (&workload.corpus, workload.events(), 0);
    while let Some(event) = events.next_event().unwrap() {
        let Action::Query(terms) = event.action else {
            panic!("only queries were imported")
        };
        let has_all = |&&resource: &&u32| {
            terms
                .iter()
                .all(|term| corpus.tags(resource).contains(term))
        };
        resources += corpus.postings(terms[0]).iter().filter(has_all).count();
    }
    assert_eq!(resources, 1_324_561);
}
