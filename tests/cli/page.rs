use std::fs;

use crate::user::User;

/// The names at the ends of the first chart's lines, from the top.
pub(crate) fn labels(page: &str) -> Vec<&str> {
    let chart = page.split("</figure>").next().unwrap();
    let labels = chart.lines().filter(|line| line.contains("class=\"label"));
    labels
        .map(|line| line.split(['<', '>']).nth(2).unwrap())
        .collect()
}

#[test]
fn the_verdict_comes_first_and_four_lines_are_labelled() {
    let keys: String = (0..2_000).map(|turn| format!("{}\n", turn % 50)).collect();
    let page = User::new()
        .with("t", keys)
        .text("replay t --capacity 20,40 --html -");
    let (_, body) = page.split_once("</h1>\n").unwrap();
    let verdict = body.lines().next().unwrap();
    assert!(
        verdict.contains("The adaptive cache hits") && verdict.contains("less than LRU"),
        "{verdict}"
    );
    let labels = labels(&page);
    assert!(
        matches!(labels[..], ["ceiling (belady)", _, _, "lru"]),
        "{labels:?}"
    );
    assert!(
        labels.contains(&"adaptive") && labels.iter().any(|label| label.starts_with("best fixed"))
    );
    assert!(page.contains(">fifo</label>"));
}

#[test]
fn a_verdict_tells_of_losses_too() {
    // Each key is read again soon after it is new, and then never.
    let keys: String = (0..600)
        .map(|turn| format!("{turn}\n{}\n", turn.max(40) - 40))
        .collect();
    let text = User::new()
        .with("t", keys)
        .text("replay t --capacity 90 --policy lru,fifo,adaptive");
    assert!(
        text.contains("more than LRU.\nIt is ") && text.contains("points behind lru"),
        "{text}"
    );
}

#[test]
fn the_page_has_its_plots_and_needs_nothing_else() {
    let user = User::new().with("t", "1\n2\n3\n".repeat(200));
    let table = user.text("replay t --capacity 2,3 --policy adaptive,lru,belady --html p.html");
    assert!(table.contains("99.50 %"));
    let page = fs::read_to_string(user.path("p.html")).unwrap();
    assert_eq!(page.matches("<svg").count(), 3);
    for part in [
        "against capacity",
        "over time at 2 entries",
        "active policy",
        "99.50 %",
    ] {
        assert!(page.contains(part), "{part}");
    }
    for outside in ["src=", "href=", "url(", "<script"] {
        assert!(!page.contains(outside), "{outside}");
    }
}

#[test]
#[cfg(unix)]
fn a_file_name_stays_text() {
    let user = User::new().with("<b>&\"", "1\n");
    user.text("replay <b>&\" --capacity 1 --html p.html");
    let page = fs::read_to_string(user.path("p.html")).unwrap();
    assert!(page.contains("&lt;b&gt;&amp;&quot;") && !page.contains("<b>"));
}

#[test]
fn the_page_replaces_only_a_page() {
    let user = User::new().with("t", "1\n");
    user.fails("replay t --capacity 1 --html t", "is not a page");
    assert_eq!(fs::read(user.path("t")).unwrap(), b"1\n");
    user.fails(
        "replay t --capacity 1 --html no/p.html",
        "folder does not exist",
    );
    user.text("replay t --capacity 1 --html page");
    user.text("replay t --capacity 7 --html page");
    assert!(
        fs::read_to_string(user.path("page"))
            .unwrap()
            .contains("at 7 entries")
    );
}
