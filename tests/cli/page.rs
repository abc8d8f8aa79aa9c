use std::fs;

use crate::user::User;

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
