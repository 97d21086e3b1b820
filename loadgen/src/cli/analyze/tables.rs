//! An analysis in words and tables, the same on the terminal and in the report.

use gutentag_reports::chart::Chart;
use gutentag_reports::page::Table;
use gutentag_reports::units::{
    ABSENT, Unit, bytes, compact, count, number, percent, plural, seconds,
};
use gutentag_workloads::analysis::{Analysis, CorpusAnalysis, KeyCounts, TraceAnalysis};

use super::charts;

/// The values of t_max in the table, beside the workload's own. The data has more.
const SHOWN_MAX_TAGS: [Option<usize>; 4] = [Some(5), Some(10), Some(20), None];
const SHOWN_CAPS: [u64; 3] = [1, 10, 100];

/// One topic of an analysis. The terminal leaves out its charts.
pub struct Part {
    pub heading: &'static str,
    pub text: String,
    pub table: Table,
    pub charts: Vec<Chart>,
}

impl Part {
    fn new(heading: &'static str, text: String, table: Table, charts: Vec<Chart>) -> Self {
        Self {
            heading,
            text,
            table,
            charts,
        }
    }
}

pub fn parts(analysis: &Analysis) -> Vec<Part> {
    let method = format!("Power laws are fitted by {}.", analysis.fitting_method);
    let mut parts = vec![
        tags(analysis),
        index_sizes(analysis),
        lists(&analysis.corpus),
    ];
    if analysis.trace.queries > 0 {
        let trace = &analysis.trace;
        parts.extend([queries(trace), frequencies(trace), vocabulary(trace)]);
    }
    parts.extend([
        updates(analysis),
        Part::new("Method", method, Table::default(), Vec::new()),
    ]);
    parts
}

fn tags(analysis: &Analysis) -> Part {
    let (corpus, kept) = (&analysis.corpus, &analysis.workload);
    let sizes = &corpus.tags_per_resource;
    let mut text = format!(
        "{} and {}. A resource has {} tags on average and {} at most; {} have up to 20. ",
        plural(corpus.resources, "resource"),
        plural(corpus.tags, "tag"),
        number(sizes.mean),
        count(sizes.max),
        percent(sizes.share_up_to_20),
    );
    let postings = plural(kept.postings, "posting");
    text += &match analysis.max_tags {
        Some(limit) => format!(
            "A max_tags of {limit} leaves {postings} of {}.",
            plural(kept.tags, "tag")
        ),
        None => format!("That makes {postings}."),
    };
    Part::new(
        "Corpus",
        text,
        Table::default(),
        vec![charts::tags_per_resource(sizes)],
    )
}

fn index_sizes(analysis: &Analysis) -> Part {
    let corpus = &analysis.corpus;
    let mut table = Table::new([
        "max_tags",
        "keys of 1 term",
        "up to 2",
        "up to 3",
        "up to 4",
    ]);
    for size in &corpus.index_sizes {
        if SHOWN_MAX_TAGS.contains(&size.max_tags) || size.max_tags == analysis.max_tags {
            let limit = size
                .max_tags
                .map_or("no limit".to_owned(), |limit| limit.to_string());
            table.row([limit].into_iter().chain(size.bytes.map(bytes)));
        }
    }
    let text = format!(
        "If every key were kept, at {} an entry.",
        plural(corpus.entry_bytes, "byte")
    );
    Part::new(
        "Index size",
        text,
        table,
        vec![charts::index_sizes(&corpus.index_sizes)],
    )
}

fn lists(corpus: &CorpusAnalysis) -> Part {
    let mut text = "Keys by the length of their lists, after max_tags.".to_owned();
    if let Some(limit) = corpus.keys_cut_to_tags {
        text += &format!(
            " There were too many multi-term keys, so they are counted on each resource's first \
             {limit} tags; set max_tags to choose."
        );
    }
    let charts = vec![
        charts::power_laws("Keys by list length", "List length", &corpus.keys),
        charts::coverage(&corpus.keys),
    ];
    Part::new("Lists", text, keys_table(&corpus.keys, "length"), charts)
}

fn frequencies(trace: &TraceAnalysis) -> Part {
    let text = "Keys by the number of queries that hold them.".to_owned();
    let chart = charts::power_laws(
        "Keys by frequency",
        "Queries that hold the key",
        &trace.keys,
    );
    Part::new(
        "Key frequencies",
        text,
        keys_table(&trace.keys, "asked"),
        vec![chart],
    )
}

fn keys_table(keys: &[KeyCounts], what: &str) -> Table {
    let headers = ["terms", "keys", "alpha", "beta", "explained", "top"].map(String::from);
    let caps = SHOWN_CAPS.map(|cap| format!("{what} ≤ {cap}"));
    let mut table = Table::new(headers.into_iter().chain(caps));
    for keys in keys {
        let Some(&(top, _)) = keys.points.last() else {
            table.row([keys.terms.to_string(), count(0)]);
            continue;
        };
        let law = keys.power_law.map_or([ABSENT; 3].map(String::from), |law| {
            [
                compact(law.alpha),
                format!("{:.2}", law.beta),
                percent(law.explained),
            ]
        });
        let shown = keys
            .coverage
            .iter()
            .filter(|cap| SHOWN_CAPS.contains(&cap.at_most));
        let cells = [keys.terms.to_string(), count(keys.keys)]
            .into_iter()
            .chain(law);
        table.row(
            cells
                .chain([count(top)])
                .chain(shown.map(|cap| percent(cap.share))),
        );
    }
    table
}

fn queries(trace: &TraceAnalysis) -> Part {
    let empty = &trace.empty_answers;
    let sample = match empty.sampled {
        true => format!(" (in a random sample of {})", count(empty.queries_answered)),
        false => String::new(),
    };
    let text = format!(
        "{} over {}{}, {} distinct, with {} terms on average. {} have an empty answer when \
         asked{sample}.",
        count(trace.queries),
        seconds(trace.days * 86_400.0),
        rate(trace.queries_per_minute),
        count(trace.distinct_queries),
        number(trace.terms_per_query),
        percent(empty.share),
    );
    let mut table = Table::new(["terms", "queries", "share"]);
    for &(terms, queries) in &trace.query_lengths {
        table.row([
            terms.to_string(),
            count(queries),
            percent(queries as f64 / trace.queries as f64),
        ]);
    }
    Part::new("Queries", text, table, Vec::new())
}

fn vocabulary(trace: &TraceAnalysis) -> Part {
    let words = &trace.vocabulary;
    let text = format!(
        "Of the queries' {}, {} ({}) are tags at the start, and they make {} of the terms asked. \
         They are {} of the tags, with {} of the postings, and {} of terms and tags together.",
        plural(words.query_terms, "distinct term"),
        count(words.shared),
        percent(words.share_of_query_terms),
        percent(words.share_of_term_uses),
        percent(words.share_of_tags),
        percent(words.share_of_postings),
        percent(words.share_of_union),
    );
    Part::new("Vocabulary", text, Table::default(), Vec::new())
}

fn updates(analysis: &Analysis) -> Part {
    let (trace, total) = (
        &analysis.trace,
        analysis.workload.adds + analysis.workload.deletes,
    );
    let mut table = Table::new([
        "refresh_every",
        "tombstones",
        "share of postings",
        "postings changed",
    ]);
    if total == 0 {
        return Part::new("Updates", "There are none.".to_owned(), table, Vec::new());
    }
    for interval in &trace.tombstones {
        let share =
            |share| Unit::Share.format_or_absent((analysis.workload.postings > 0).then_some(share));
        table.row([
            interval.refresh_every.to_string(),
            number(interval.tombstones),
            share(interval.share_of_postings),
            share(interval.changed_share_of_postings),
        ]);
    }
    let text = format!(
        "{}{}; {} are deletes, and {} change nothing. At the mean rate, this builds up between \
         refreshes:",
        count(total),
        rate(trace.updates_per_minute),
        percent(trace.delete_share),
        count(trace.idle_updates),
    );
    Part::new("Updates", text, table, Vec::new())
}

fn rate(per_minute: Option<f64>) -> String {
    per_minute.map_or_else(String::new, |rate| format!(" ({} a minute)", number(rate)))
}
