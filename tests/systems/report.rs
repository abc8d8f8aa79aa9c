use adaptive_cache::sim::Request;
use adaptive_cache::sim::replay::Replay;
use adaptive_cache::sim::report::Report;
use adaptive_cache::sim::scenario::Scenario;

const TEN_READS: &str = "traffic = { store = 'db', workload = 'uniform', requests = 10 }
    stores.db.type = 'database'\n";

fn report(file: &str, text: String) -> Report {
    let scenario = Scenario::from_reader(file, std::io::Cursor::new(text)).unwrap();
    let outcomes = scenario.run().unwrap();
    Report::from_scenario(&scenario, &outcomes).with_parts(&outcomes)
}

#[test]
fn no_name_drives_a_terminal_or_turns_a_line_around() {
    let name = "é\u{1b}[2J\n\u{202e}.";
    let results = Replay::new([2]).run([Request::read(1)]).unwrap();
    let scenario = report(&format!("{name}.toml"), TEN_READS.to_owned());
    let replay = Report::from_replay(name, &results);
    let error = Scenario::from_reader(name, &b"sead = 2"[..]).unwrap_err();
    for shown in [
        scenario.to_string(),
        scenario.to_html(),
        replay.to_string(),
        replay.to_html(),
        error.to_string(),
    ] {
        assert!(shown.contains(r"é\u{1b}[2J\n\u{202e}."), "{shown}");
        assert!(!shown.contains(['\u{1b}', '\u{202e}']), "{shown}");
    }
}

#[test]
fn a_name_of_any_length_fits_a_table() {
    let name = "n".repeat(70_000);
    let text = report(&name, TEN_READS.to_owned()).to_string();
    assert!(text.contains(&format!("{name}     10")));
}

#[test]
fn what_never_happened_has_no_time() {
    let variants = "variants = [
        { name = 'reads' },
        { name = 'writes', traffic.workload = 'read-write-mix:read-fraction=0' },
        { name = 'copies', traffic.store = 'r', stores.r = { type = 'replicated', replicas = ['db'] } },
    ]";
    let text = report("s", TEN_READS.to_owned() + variants).to_string();
    let last_cell = |row: &str, skip: usize| {
        let mut rows = text.lines().filter(|line| line.trim().starts_with(row));
        rows.nth(skip).unwrap().split_whitespace().last().unwrap()
    };
    // In the second table, that is the p99 of writes.
    assert_eq!(last_cell("copies", 1), "-");
    assert_eq!(last_cell("write latencies mean", 0), "-");
    assert_eq!(last_cell("read latencies mean", 0), "ms");
}

#[test]
fn the_verdict_names_the_best_variant_where_they_differ() {
    let stores = "traffic = { store = 'db', workload = 'uniform', requests = 10 }
        stores.db = { type = 'kv', read_latency = '8ms' }\n";
    let alone = report("s", stores.to_owned()).to_string();
    assert!(
        alone.contains("\n0.0 % of reads hit, and their p99 is 8.00 ms.\n"),
        "{alone}"
    );
    let variants =
        "variants = [{ name = 'slow' }, { name = 'fast', stores.db.read_latency = '2ms' }]";
    let page = report("s", stores.to_owned() + variants).to_html();
    assert!(
        page.contains("</h1>\n<p class=\"verdict\">Lowest p99: 2.00 ms, with “fast”.</p>"),
        "{page}"
    );
}
