use std::fs;

use crate::user::User;

const COSTLY: &str = "cost-benefit:cost-distribution=pareto --capacity 100 --requests 10k";

#[test]
fn the_output_names_the_objective_and_shows_its_measure() {
    let user = User::new().with("t", "1 a 10\n2 b 80\n3 a 10\n");
    let replay = "replay t --capacity 100 --policy lru";
    assert_eq!(user.rows(replay)[0]["objective"], "misses");
    assert!(user.text(replay).contains("The objective is misses"));

    let by_weight = format!("{replay} --objective weight --html p.html");
    assert_eq!(user.rows(&by_weight)[0]["objective"], "weight");
    let text = user.text(&by_weight);
    let page = fs::read_to_string(user.path("p.html")).unwrap();
    for shown in [&text, &page] {
        assert!(shown.contains("The objective is weight") && shown.contains("10.00 %"));
    }
    assert!(page.contains("Byte hit ratio at "));
}

#[test]
fn aiming_at_cost_saves_more_of_it() {
    let saved = |objective| {
        let simulate = format!("simulate {COSTLY} --policy adaptive --objective {objective}");
        let row = &User::new().rows(&simulate)[0];
        ["cost_saved", "cost_saved_ratio"].map(|field| row[field].as_f64().unwrap())
    };
    let (plain, aimed) = (saved("misses"), saved("cost"));
    assert!(
        aimed[0] > plain[0] && aimed[1] > plain[1],
        "{plain:?} {aimed:?}"
    );
}

#[test]
fn a_survey_ranks_by_the_objective() {
    let user = User::new();
    let settings = "variable-size --capacity 20k --requests 5k --policy lfu,gdsf";
    for (objective, measure) in [("misses", "hit_ratio"), ("weight", "byte_hit_ratio")] {
        let row = &user.rows(&format!("survey {settings} --objective {objective}"))[0];
        let alone = user.rows(&format!("simulate {settings} --objective {objective}"));
        let best = &alone[usize::from(alone[1][measure].as_f64() > alone[0][measure].as_f64())];
        assert_eq!(row["ranked_by"], objective);
        assert_eq!(
            [&row["best_policy"], &row["best"]],
            [&best["policy"], &best[measure]]
        );
    }
}

#[test]
fn an_objective_without_its_data_is_refused_or_noted() {
    let user = User::new().with("t", "1\n");
    user.fails(
        "replay t --capacity 2 --objective weight",
        "needs reads with sizes",
    );
    user.fails(
        "simulate loop --capacity 2 --requests 9 --objective cost",
        "needs reads with costs",
    );
    user.fails(
        "replay t --capacity 2 --objective bytes",
        "misses, weight, cost",
    );
    let survey = "survey loop cost-benefit --requests 9 --policy lru --objective cost";
    assert!(
        user.text(survey)
            .contains("Workloads with costs: cost-benefit. ")
    );
    assert_eq!(user.rows(survey)[0]["ranked_by"], "misses");
}
