use std::rc::Rc;
use std::time::Duration;

use adaptive_cache::sim::Request;
use adaptive_cache::sim::datastore::{
    Database, DatabaseSettings, Query, QueryLatency, StoreError, TransactionState,
};
use adaptive_cache::sim::engine::{Latency, Simulation};
use futures_util::future::join_all;
use rand::RngExt;
use rand_distr::Exp1;

use crate::support::{done, ms, refusal, rng, timed};

fn database(sim: &Simulation, settings: DatabaseSettings) -> Rc<Database> {
    let database = Database::new(sim, "db", settings).unwrap();
    database.create_table("t");
    database
}

#[test]
fn a_query_pays_for_its_connection_and_itself() {
    let sim = Simulation::new(1);
    let db = database(&sim, DatabaseSettings::default());
    assert_eq!(db.available_connections(), 100);
    let put = db.execute(Query::Put("t", 1, 10));
    assert_eq!(timed(&sim, put), (Ok(None), ms(15)));
    assert_eq!(done(&sim, db.execute(Query::Delete("t", 1))), Some(10));
    assert_eq!(done(&sim, db.execute(Query::Select("t", 1))), None);
    let (missing, _) = timed(&sim, db.execute(Query::Select("u", 1)));
    assert!(matches!(missing, Err(StoreError::NoSuchTable { table, .. }) if table == "u"));
    let stats = db.stats();
    assert_eq!((stats.queries_executed, stats.connections_created), (4, 1));
    assert_eq!(stats.query_latencies.mean(), ms(5));
    assert_eq!(stats.query_latencies.percentile(95.0), ms(5));
}

#[test]
fn a_table_is_a_store_whose_latency_depends_on_query_and_cost() {
    let sim = Simulation::new(1);
    let latency = QueryLatency::by_query(|query| match query {
        Query::Select(..) => ms(2).into(),
        _ => ms(30).into(),
    });
    let db = database(&sim, DatabaseSettings::default().query_latency(latency));
    let table = db.create_table("a");
    assert_eq!(timed(&sim, table.put(1, 10)).1, ms(40));
    assert_eq!(timed(&sim, table.get(1)), (Ok(Some(10)), ms(12)));
    let mut costly = Request::read(1);
    costly.cost = Some(10.0);
    assert_eq!(timed(&sim, table.read(costly)).1, ms(30));
    assert_eq!(db.create_table("a").keys(), [1]);
    assert_eq!(db.table_names(), ["a", "t"]);
}

#[test]
fn callers_wait_for_a_connection_in_order() {
    let sim = Simulation::new(1);
    let db = database(&sim, DatabaseSettings::default().max_connections(2));
    let query = |_| {
        let (db, handle) = (db.clone(), sim.handle());
        sim.spawn(async move { db.execute(Query::Other("")).await.map(|_| handle.now()) })
    };
    let queries: Vec<_> = (0..5).map(query).collect();
    sim.run_until(ms(1));
    assert_eq!((db.active_connections(), db.pending_waiters()), (2, 3));
    let ends = sim.block_on(join_all(queries)).unwrap();
    assert_eq!(ends, [15, 15, 30, 30, 45].map(|end| Ok(ms(end))));
    let stats = db.stats();
    assert_eq!(stats.connection_wait_count, 3);
    assert_eq!(stats.connection_wait_time_total, ms(60));
    assert_eq!(stats.connections_created, 2);
}

#[test]
fn callers_who_give_up_leak_no_connection() {
    let sim = Simulation::new(1);
    let db = database(&sim, DatabaseSettings::default().max_connections(1));
    // The first gives up while it holds the connection, the second while it waits, and the third
    // at the instant its turn comes.
    let limits = [ms(12), ms(3), ms(12), ms(100)];
    let queries = limits.map(|limit| sim.timeout(limit, db.execute(Query::Other(""))));
    let (outcomes, took) = timed(&sim, join_all(queries));
    let finished: Vec<bool> = outcomes.iter().map(Result::is_ok).collect();
    assert_eq!((finished, took), (vec![false, false, false, true], ms(27)));
    assert_eq!((db.available_connections(), db.pending_waiters()), (1, 0));
    let stats = db.stats();
    assert_eq!(stats.connections_created - stats.connections_closed, 1);
}

/// The chance of waiting in an M/M/c queue offered `load` erlangs.
fn erlang_c(servers: usize, load: f64) -> f64 {
    let blocked = (1..=servers).fold(1.0, |b, n| load * b / (n as f64 + load * b));
    blocked / (1.0 - load / servers as f64 * (1.0 - blocked))
}

/// The share of queries that wait, and their mean wait in service times, under Poisson arrivals.
fn waiting(servers: usize, load: f64, service: Latency) -> (f64, f64) {
    const QUERIES: u32 = 150_000;
    let sim = Simulation::new(1);
    let settings = DatabaseSettings::default()
        .max_connections(servers)
        .connection_latency(Duration::ZERO)
        .query_latency(service);
    let (db, mut rng) = (database(&sim, settings), rng(2));
    for _ in 0..QUERIES {
        sim.run_until(sim.now() + ms(10).mul_f64(rng.sample::<f64, _>(Exp1) / load));
        let db = db.clone();
        sim.spawn(async move { db.execute(Query::Other("")).await });
    }
    sim.run();
    let stats = db.stats();
    (
        stats.connection_wait_count as f64 / f64::from(QUERIES),
        (stats.connection_wait_time_total / QUERIES).div_duration_f64(ms(10)),
    )
}

#[test]
fn waiting_time_agrees_with_queueing_theory() {
    let close = |measured: f64, theory: f64| {
        let error = (measured / theory - 1.0).abs();
        assert!(error < 0.06, "{measured} against {theory}");
    };
    for (servers, load) in [(1, 0.5), (4, 2.8)] {
        let (share, wait) = waiting(servers, load, Latency::exponential(ms(10)));
        let chance = erlang_c(servers, load);
        close(share, chance);
        close(wait, chance / (servers as f64 - load));
    }
    // M/D/1, by Pollaczek and Khinchine.
    close(waiting(1, 0.6, ms(10).into()).1, 0.6 / (2.0 * (1.0 - 0.6)));
}

#[test]
fn a_transaction_is_seen_only_once_committed() {
    let sim = Simulation::new(1);
    let db = database(&sim, DatabaseSettings::default());
    let (mut tx, took) = timed(&sim, db.begin_transaction());
    assert_eq!((tx.id(), took, db.active_connections()), (1, ms(10), 1));
    let select = Query::Select("t", 1);
    assert_eq!(timed(&sim, tx.execute(Query::Put("t", 1, 10))).1, ms(5));
    assert_eq!(done(&sim, tx.execute(select)), Some(10));
    assert_eq!(done(&sim, db.execute(select)), None);
    assert_eq!(timed(&sim, tx.commit()), (Ok(()), ms(10)));
    assert_eq!(tx.state(), TransactionState::Committed);
    assert_eq!(db.active_connections(), 0);
    assert_eq!(done(&sim, db.execute(select)), Some(10));

    let ended = StoreError::TransactionEnded;
    assert_eq!(timed(&sim, tx.execute(select)).0, Err(ended.clone()));
    assert_eq!(timed(&sim, tx.commit()).0, Err(ended.clone()));
    assert_eq!(timed(&sim, tx.rollback()).0, Err(ended));
    assert_eq!(db.stats().transactions_committed, 1);
}

#[test]
fn a_transaction_rolled_back_or_dropped_leaves_nothing() {
    let sim = Simulation::new(1);
    let db = database(&sim, DatabaseSettings::default());
    let begin = || {
        let mut tx = sim.block_on(db.begin_transaction()).unwrap();
        done(&sim, tx.execute(Query::Put("t", 1, 10)));
        tx
    };
    let mut tx = begin();
    assert_eq!(timed(&sim, tx.rollback()), (Ok(()), ms(5)));
    assert_eq!(tx.state(), TransactionState::RolledBack);
    drop((tx, begin()));
    assert_eq!(done(&sim, db.execute(Query::Select("t", 1))), None);
    let s = db.stats();
    assert_eq!([s.transactions_started, s.transactions_rolled_back], [2, 2]);
    assert_eq!((s.connections_closed, db.active_connections()), (1, 0));
}

#[test]
fn an_empty_pool_is_refused() {
    let settings = DatabaseSettings::default().max_connections(0);
    let built = Database::new(&Simulation::new(1), "db", settings);
    assert_eq!(refusal(built), "max_connections must be at least 1");
}
