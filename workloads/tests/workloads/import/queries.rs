use gutentag_workloads::import::{
    CleaningCounts, Filter, FilterCounts, Keep, Moment, QueryImport, TimeFormat,
};

use super::{assert_refused, trace_of};
use crate::support::{Folder, savings};

const AOL: &str = include_str!("../../../../fixtures/import/aol-format.txt");
const AOL_TRACE: &str = "1141192800|query|web2.0|bed&breakfast|jack's\n\
                         1141197432|query|web|design\n\
                         1141290005|query|history|css\n\
                         1141380000|query|web|design\n";

#[test]
fn the_aol_log_is_sorted_cleaned_and_counted() {
    let (report, trace) = trace_of(AOL, |_| {}).unwrap();
    assert_eq!(trace, AOL_TRACE);
    assert_eq!(
        (
            report.input.format.as_str(),
            report.input.rows,
            report.repeated_clicks
        ),
        ("aol", 8, 1)
    );
    let removed = CleaningCounts {
        stop_words: 8,
        url_queries: 1,
        symbol_terms: 2,
        long_terms: 1,
        long_queries: 0,
        emptied_queries: 2,
    };
    assert_eq!(report.cleaning, Some(removed));

    let reordered = "QueryTime,Query,AnonID\n5,css,1\n5,css,1\n5,css,2\n";
    assert_eq!(trace_of(reordered, |_| {}).unwrap().0.queries, 2);

    let headless = AOL.split_once('\n').unwrap().1;
    for (how, file) in savings(AOL)
        .into_iter()
        .chain([("no header", headless.into())])
    {
        assert_eq!(trace_of(file, |_| {}).unwrap().1, AOL_TRACE, "{how}");
    }
}

#[test]
fn two_users_are_two_queries_and_a_stray_quote_swallows_nothing() {
    let rows =
        ["1\t\"web", "2\t\"web", "3\tcss\""].map(|row| format!("{row}\t2006-03-01 07:17:12\n"));
    for header in ["AnonID\tQuery\tQueryTime\n", "user\tquery\ttime\n"] {
        assert_eq!(
            trace_of(header.to_owned() + &rows.concat(), |_| {})
                .unwrap()
                .0
                .queries,
            3
        );
    }
}

#[test]
fn every_dated_format_gives_the_same_trace_without_users_or_addresses() {
    for file in [
        "time,user,query\n2006-03-13T07:00:09Z,ann,CSS\n2006-03-13T07:00:00Z,bob,café web\n",
        "Searches\n\nDate;Time;Search term\n13.03.2006;07:00:09;CSS\n13.03.2006;7:00:00;café web\n",
        "query\tseen\nCSS\t3/13/2006 7:00:09 AM\ncafé web\t3/13/2006 7:00 AM\n",
        "1142233209000,10.0.0.7,CSS\n1142233200000,10.0.0.8,café web\n",
        "ts,q\n\"1,142,233,209\",CSS\n\"1142233200,0\",café web\n",
        "ts,q\n1142233209000000,CSS\n1142233200000000,café web\n",
        "ts,q\n20060313070009,CSS\n20060313070000,café web\n",
        r#"{"@timestamp":1142233209,"ip":"10.0.0.7","query":"CSS"}
           {"@timestamp":1142233200.0,"query":["café","web"]}"#,
        r#"10.0.0.7 - ann [13/Mar/2006:08:00:09 +0100] "GET /s?u=ann&q=CSS HTTP/1.1" 200 5 "http://h/?q=no" "A"
           10.0.0.7 - - [13/Mar/2006:07:00:01 +0000] "GET /style.css HTTP/1.1" 200 5
           10.0.0.9 - - [13/Mar/2006:07:00:02 +0000] "-" 400 0
           ::1 - - [13/Mar/2006:07:00:00 +0000] "GET /s?q=caf%C3%A9+web HTTP/2.0" 200 5"#,
        r#"h:80 ::1 - - [13/Mar/2006:07:00:00 +0000] "GET /?tag[]=caf%E9&tag[]=we\x62 HTTP/1.0" 200 5
           h:80 ::1 - - [13/Mar/2006:07:00:09 +0000] "GET /?tag[]=css HTTP/1.0" 200 5"#,
    ] {
        let (report, trace) =
            trace_of(file, |_| {}).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert_eq!(
            trace, "1142233200|query|café|web\n1142233209|query|css\n",
            "{file}"
        );
        assert_eq!(report.rate, None);
    }
}

#[test]
fn a_log_without_times_gets_them_from_a_rate() {
    for file in [
        "web design\nthe\ncss css\n",
        "1:web design\n2:the\n3:css\n",
        "query\n\"web design\"\ncss\n",
    ] {
        assert_eq!(
            trace_of(file, |_| {}).unwrap().1,
            "0|query|web|design\n1|query|css\n"
        );
        let paced = |import: &mut QueryImport| {
            (import.rate, import.start) = (Some(3.0), Some(Moment(7000)))
        };
        assert_eq!(
            trace_of(file, paced).unwrap().1,
            "7|query|web|design\n7.333|query|css\n"
        );
    }
    let (report, _) = trace_of("paris, texas\ntime, search\nquery\n", |_| {}).unwrap();
    assert_eq!((report.input.format.as_str(), report.queries), ("lines", 3));
    assert_refused(trace_of("css", |import| import.rate = Some(0.0)), "--rate");
    assert_refused(
        trace_of(AOL, |import| import.start = Some(Moment(0))),
        "--start",
    );
}

#[test]
fn what_is_ambiguous_names_its_flag_and_the_flag_settles_it() {
    let spelt = |format: &'static str| {
        move |import: &mut QueryImport| import.input.time_format = format.parse().ok()
    };
    let dated = "date,query\n01/02/1970,css\n";
    assert_refused(trace_of(dated, |_| {}), "--time-format day-first");
    assert_eq!(
        trace_of(dated, spelt("month-first")).unwrap().1,
        "86400|query|css\n"
    );
    assert_eq!(
        trace_of(dated, spelt("day-first")).unwrap().1,
        "2678400|query|css\n"
    );
    assert_eq!(
        trace_of(dated, spelt("%m/%d/%Y")).unwrap().1,
        "86400|query|css\n"
    );
    let settled_late = format!("{dated}{}13/02/1970,css\n", "01/02/1970,css\n".repeat(3000));
    let (report, _) = trace_of(settled_late, |_| {}).unwrap();
    assert_eq!(
        (report.input.time_format, report.first_ms),
        (Some(TimeFormat::DayFirst.to_string()), 2_678_400_000)
    );

    let serial = "date,query\n25570.5,css\n";
    assert_refused(trace_of(serial, |_| {}), "--time-format spreadsheet");
    assert_eq!(
        trace_of(serial, spelt("spreadsheet")).unwrap().1,
        "129600|query|css\n"
    );

    let unnamed = "5\tann\tcss\n";
    assert_refused(
        trace_of(unnamed, |_| {}),
        "--query a name or number from 2, 3",
    );
    let by_number = |import: &mut QueryImport| {
        (import.input.time, import.query) = (Some("1".into()), Some("3".into()))
    };
    assert_eq!(trace_of(unnamed, by_number).unwrap().1, "5|query|css\n");

    let log = "::1 - - [01/Jan/1970:00:00:05 +0000] \"GET /?find=css&page=2 HTTP/1.1\" 200 5";
    assert_refused(
        trace_of(log, |_| {}),
        "--parameter; the first requests have `find`, `page`",
    );
    assert_eq!(
        trace_of(log, |import| import.parameter = Some("find".into()))
            .unwrap()
            .1,
        "5|query|css\n"
    );
}

#[test]
fn cleaning_keeps_what_is_at_its_limits_and_can_be_changed() {
    let thirty = ["é", "b", "c"].map(|letter| letter.repeat(30)).join(" ");
    let many: String = (10..43).map(|n| format!("{n} ")).collect();
    let file = format!(
        "{thirty} 1234567\n{thirty} 12345678\n{many}\nnode.js\nthe example.org/a\nsee example.org\n"
    );
    let (report, trace) = trace_of(&file, |_| {}).unwrap();
    let removed = report.cleaning.unwrap();
    assert_eq!(
        (
            removed.long_queries,
            removed.url_queries,
            report.queries_over_limits
        ),
        (1, 1, 1)
    );
    assert!(
        trace.ends_with("|1234567\n1|query|node.js\n2|query|see|example.org\n"),
        "{trace}"
    );

    let folder = Folder::new();
    let list = folder.file("stop.txt", "\u{feff}WEB | the net\r\ndon't\r\n");
    let listed = |import: &mut QueryImport| import.stop_words = Some(list);
    assert_eq!(
        trace_of("the Web don’t", listed).unwrap().1,
        "0|query|the\n"
    );
    let as_tags = |import: &mut QueryImport| {
        (import.clean, import.term_separator) = (false, ",".parse().unwrap())
    };
    assert_eq!(
        trace_of("The Who, ???", as_tags).unwrap().1,
        "0|query|the who|???\n"
    );
}

#[test]
fn the_two_filters_count_what_they_remove() {
    let folder = Folder::new();
    let corpus = folder.file("corpus.tsv", "r1\tweb\tcss\nr2\tblog\tCapital\n");
    let filtered = |file: &str, keep, max_tags| {
        trace_of(file, |import| {
            import.filter = Some(Filter {
                corpus: corpus.clone(),
                keep,
                max_tags,
            })
        })
    };
    let file = "Web CSS\nweb blog\nweb zebra\nzebra\nblog\n";

    let (report, trace) = filtered(file, Keep::Known, None).unwrap();
    assert_eq!(
        trace,
        "0|query|web|css\n1|query|web|blog\n2|query|web\n3|query|blog\n"
    );
    assert_eq!(
        report.filter,
        Some(FilterCounts {
            unknown_terms: 2,
            unknown_queries: 1,
            empty_answers: 0
        })
    );
    assert!(report.input.notes[0].contains("`Capital`"));

    let (report, trace) = filtered(file, Keep::NonEmpty, None).unwrap();
    assert_eq!(trace, "0|query|web|css\n1|query|blog\n");
    assert_eq!(
        report.filter,
        Some(FilterCounts {
            unknown_terms: 0,
            unknown_queries: 2,
            empty_answers: 1
        })
    );
    assert_eq!(
        filtered(file, Keep::NonEmpty, Some(1)).unwrap().1,
        "0|query|blog\n"
    );
    assert_refused(filtered("zebra", Keep::Known, None), "--keep removed all");
}
