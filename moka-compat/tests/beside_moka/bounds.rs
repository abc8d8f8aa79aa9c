//! What must compile with both crates.

use std::hash::{BuildHasherDefault, DefaultHasher, Hash, Hasher};
use std::rc::Rc;
use std::sync::Arc;

use super::subject::ops::compute::Op;
use super::subject::{Equivalent, future, sync};

/// It is not `Clone`, and only its number tells it from another.
#[derive(Debug)]
struct Ticket(u32, &'static str);

impl PartialEq for Ticket {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Ticket {}

impl Hash for Ticket {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

#[derive(Hash)]
struct Number(u32);

impl Equivalent<Ticket> for Number {
    fn equivalent(&self, ticket: &Ticket) -> bool {
        self.0 == ticket.0
    }
}

#[test]
fn keys_need_not_be_clone_nor_closures_send() {
    let hasher = BuildHasherDefault::<DefaultHasher>::new();
    let (cache, local) = (sync::Cache::builder().build_with_hasher(hasher), Rc::new(7));
    let failed = cache.try_get_with(Ticket(1, "first"), || Err(*local));
    assert_eq!(failed, Err(Arc::new(7)));
    cache.get_with(Ticket(1, "second"), || *local);
    assert_eq!(cache.get(&Number(1)), Some(7));
    let entry = cache.entry(Ticket(1, "third")).or_insert(8);
    assert_eq!((entry.key().1, entry.value()), ("second", &7));
    assert_eq!(format!("{cache:?}"), r#"{Ticket(1, "second"): 7}"#);
}

/// References in the types are what make a compiler doubt that a future is `Send`.
#[allow(dead_code, reason = "it need only compile")]
fn every_async_call_can_be_spawned(cache: future::Cache<&'static str, &'static str>, key: String) {
    let names = future::Cache::<String, &'static str>::new(1);
    tokio::spawn(async move {
        let fine = || async { Ok::<_, &'static str>("v") };
        let nop = |_| async { Ok::<_, &'static str>(Op::Nop) };
        cache.insert("k", "v").await;
        cache.get(&"k").await;
        cache.invalidate(&"k").await;
        cache.get_with("k", async { "v" }).await;
        cache.optionally_get_with("k", async { None }).await;
        _ = cache.try_get_with("k", fine()).await;
        cache.entry("k").or_default().await;
        cache.entry("k").or_insert_with(async { "v" }).await;
        (cache.entry("k").or_insert_with_if(async { "v" }, |_| true)).await;
        cache.entry("k").and_upsert_with(|_| async { "v" }).await;
        _ = cache.entry("k").and_try_compute_if_nobody_else(nop).await;
        for (key, _) in &cache {
            cache.remove(&*key).await;
        }
        cache.run_pending_tasks().await;

        let (key, select) = (key.as_str(), || names.entry_by_ref(key.as_str()));
        names.get_with_by_ref(key, async { "v" }).await;
        names.optionally_get_with_by_ref(key, async { None }).await;
        _ = names.try_get_with_by_ref(key, fine()).await;
        select().or_insert("v").await;
        select().or_optionally_insert_with(async { None }).await;
        _ = select().or_try_insert_with(fine()).await;
        select().or_insert_with_if(async { "v" }, |_| true).await;
        select().and_compute_with(|_| async { Op::Nop }).await;
    });
}

#[test]
fn a_call_has_room_for_its_loader_twice_at_most() {
    const LOADER: usize = 1 << 14;
    let loader = || async {
        let buffer = [1_u8; LOADER];
        std::future::ready(()).await;
        u32::from(buffer[7])
    };
    let cache = future::Cache::<String, u32>::new(1);
    let sizes = [
        size_of_val(&cache.get_with_by_ref("a", loader())),
        size_of_val(&cache.entry_by_ref("a").or_insert_with(loader())),
        size_of_val(
            &cache
                .entry_by_ref("a")
                .or_insert_with_if(loader(), |_| true),
        ),
        size_of_val(&cache.entry_by_ref("a").and_upsert_with(|_| loader())),
    ];
    assert!(sizes.iter().all(|&size| size < 3 * LOADER), "{sizes:?}");
}
