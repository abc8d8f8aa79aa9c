//! The hidden first lines of the harness's examples.

/// Lines for `#[doc = ..]` that build the variables named in each arm's comment.
macro_rules! scene {
    // `sim`
    () => {
        "# use adaptive_cache::sim::{*, datastore::*, engine::*, network::*};
# use std::{rc::*, time::*};
# let sim = Simulation::new(1);"
    };
    // `disk`, in which every key has itself as its value, and `cache`, of 100 entries
    (disk) => {
        scene!(; r#"let disk = KvStore::new(&sim, "disk", KvStoreSettings::default().prefilled(true))?;"#
            "let cache = Cache::new(&sim, 100, Default::default())?;")
    };
    // `store`, of each kind
    (kv) => {
        scene!(; r#"let store = KvStore::new(&sim, "store", Default::default())?;"#)
    };
    (cached) => {
        scene!(disk; r#"let store = CachedStore::new("store", disk, cache, Default::default())?;"#)
    };
    (tiers) => {
        scene!(disk; "let tiers = vec![Cache::new(&sim, 1, Default::default())?, cache];"
            r#"let store = MultiTierCache::new("store", disk, tiers, Default::default())?;"#)
    };
    (soft_ttl) => {
        scene!(disk; "let [soft, hard] = [10, 60].map(Duration::from_secs);"
            r#"let store = SoftTtlCache::new("store", disk, cache, soft, hard)?;"#)
    };
    (replicated) => {
        scene!(stores; r#"let store = ReplicatedStore::new("store", vec![a, b, c], Default::default())?;"#)
    };
    (sharded) => {
        scene!(stores; r#"let store = ShardedStore::new("store", vec![a, b, c])?;"#)
    };
    // `a`, `b` and `c`, which are empty
    (stores) => {
        scene!(; "let kv = |name| KvStore::new(&sim, name, Default::default());"
            r#"let [a, b, c]: [Rc<dyn Store>; 3] = [kv("a")?, kv("b")?, kv("c")?];"#)
    };
    // `database`
    (database) => {
        scene!(; r#"let database = Database::new(&sim, "db", Default::default())?;"#)
    };
    // `warmer`, which reads the keys 0 to 9 through `store`
    (warmer) => {
        scene!(cached; "let keys = || (0..10).map(Request::read).collect();"
            r#"let warmer = CacheWarmer::new("warmer", store.clone(), keys, Default::default())?;"#)
    };
    // `network`, and `database` on it
    (network) => {
        scene!(disk; "let network = Network::new(&sim, Default::default())?;"
            r#"let database = VersionedDatabase::new("db", network.clone(), disk.clone());"#)
    };
    // `scenario`, a bare database that takes 100 reads
    (scenario) => {
        r#"# let scenario: adaptive_cache::sim::scenario::Scenario = "name = 'No cache'
#     description = 'Every read is a query.'
#     stores.db.type = 'database'
#     traffic = { store = 'db', workload = 'zipfian', requests = 100 }".parse()?;"#
    };
    ($($base:ident)?; $($line:literal)+) => {
        concat!(scene!($($base)?), $("\n# ", $line),+)
    };
}
pub(super) use scene;
