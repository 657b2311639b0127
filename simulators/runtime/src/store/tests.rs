use super::*;

const NOTES: Migration = Migration::new(
    "notes-1",
    "CREATE TABLE notes (id BIGINT PRIMARY KEY, text TEXT, data BYTEA)",
);

async fn open(url: Option<&str>, seed: &str, migrations: &[&Migration]) -> Result<Store, Error> {
    Store::open(url, seed, migrations, DEFAULT_SANDBOX_LIMIT).await
}

#[tokio::test]
async fn values_come_back_as_they_went_in() {
    let store = open(None, "seed", &[&NOTES]).await.unwrap();
    let insert = "INSERT INTO notes VALUES ($1, $2, $3)";
    store
        .execute(sql!(insert, 1, "007'; --", b"12".as_slice()))
        .await
        .unwrap();
    store
        .execute(sql!(insert, 2, None::<&str>, None::<Vec<u8>>))
        .await
        .unwrap();

    let rows = store
        .query(sql!("SELECT * FROM notes ORDER BY id"))
        .await
        .unwrap();

    assert_eq!(rows[0].get::<String>("text").unwrap(), "007'; --");
    assert_eq!(rows[0].get::<Vec<u8>>(2).unwrap(), b"12");
    assert_eq!(rows[1].get::<Option<String>>("text").unwrap(), None);
    assert!(rows[1].get::<String>("text").is_err());
}

#[tokio::test]
async fn parameters_go_by_their_numbers_in_any_order() {
    let store = open(None, "seed", &[]).await.unwrap();

    let query = sql!("SELECT $3, $1, $3, $4", "one", "unused", 3, Vec::new());
    let row = store.query_one(query).await.unwrap().unwrap();
    let lacking = store.query(sql!("SELECT $2", 1)).await;

    let empty = Value::Bytes(Some(Vec::new()));
    assert_eq!(row.cells, [3.into(), "one".into(), 3.into(), empty]);
    assert!(lacking.unwrap_err().to_string().contains("$2"));
}

#[tokio::test]
async fn an_error_undoes_a_short_and_a_long_commit() {
    let store = open(None, "seed", &[&NOTES]).await.unwrap();
    let insert = |id| sql!("INSERT INTO notes (id) VALUES ($1)", id);

    for length in [2, 100] {
        let repeating = (0..length).chain([0]).map(insert).collect();
        let error = store.commit(repeating).await.unwrap_err();

        let expected = "The database failed: UNIQUE constraint failed: notes.id";
        assert_eq!(error.to_string(), expected);
        let rows = store.query(sql!("SELECT id FROM notes")).await.unwrap();
        assert!(rows.is_empty());
    }
}

/// The tests of races in other crates can only fail if this holds.
#[tokio::test]
async fn two_requests_on_one_thread_overlap() {
    let store = open(None, "seed", &[&NOTES]).await.unwrap();
    let read_and_write = async |id: i32| {
        let seen = store.query(sql!("SELECT id FROM notes")).await.unwrap();
        let insert = sql!("INSERT INTO notes (id) VALUES ($1)", id);
        store.execute(insert).await.unwrap();
        seen.len()
    };

    assert_eq!(tokio::join!(read_and_write(1), read_and_write(2)), (0, 0));
}

#[tokio::test]
async fn a_failed_guard_undoes_the_whole_commit() {
    let store = open(None, "seed", &[&NOTES]).await.unwrap();
    let statements = vec![
        sql!("INSERT INTO notes (id) VALUES (1)"),
        sql!("DELETE FROM notes WHERE id = 2").guard(),
    ];

    assert!(!store.commit(statements).await.unwrap());

    assert!(
        store
            .query(sql!("SELECT id FROM notes"))
            .await
            .unwrap()
            .is_empty()
    );
}

#[tokio::test]
async fn a_file_refuses_another_seed_and_an_older_release_and_stays_whole() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite://{}", folder.path().join("a ?b.db").display());
    let store = open(Some(&url), "seed", &[&NOTES]).await.unwrap();
    store
        .execute(sql!("INSERT INTO notes (id) VALUES (1)"))
        .await
        .unwrap();
    drop(store);

    let other_seed = open(Some(&url), "other", &[&NOTES]).await;
    let older = open(Some(&url), "seed", &[]).await;
    let again = open(Some(&url), "seed", &[&NOTES]).await.unwrap();

    assert!(matches!(other_seed, Err(Error::OtherSeed)));
    assert!(matches!(older, Err(Error::Newer(name)) if name == "notes-1"));
    assert_eq!(
        again
            .query(sql!("SELECT id FROM notes"))
            .await
            .unwrap()
            .len(),
        1
    );
}

#[tokio::test]
async fn a_write_waits_for_a_locked_file_and_lets_reads_pass() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite://{}", folder.path().join("ti.db").display());
    let store = open(Some(&url), "seed", &[&NOTES]).await.unwrap();
    let other = open(Some(&url), "seed", &[&NOTES]).await.unwrap();
    other.execute(sql!("BEGIN IMMEDIATE")).await.unwrap();

    let write = store.execute(sql!("INSERT INTO notes (id) VALUES (1)"));
    let read_and_unlock = async {
        let rows = store.query(sql!("SELECT id FROM notes")).await.unwrap();
        other.execute(sql!("ROLLBACK")).await.unwrap();
        rows.len()
    };
    let (written, read) = tokio::join!(biased; write, read_and_unlock);

    assert_eq!((written.unwrap(), read), (1, 0));
}

#[tokio::test]
async fn a_change_to_a_file_is_synced_and_bookkeeping_is_not() {
    const NORMAL: i64 = 1;
    const FULL: i64 = 2;
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite://{}", folder.path().join("ti.db").display());
    let store = open(Some(&url), "seed", &[&NOTES]).await.unwrap();
    let insert = |id| sql!("INSERT INTO notes (id) VALUES ($1) RETURNING id", id);
    let level = async || -> i64 {
        let query = sql!("SELECT synchronous FROM pragma_synchronous");
        let row = store.query_one(query).await.unwrap().unwrap();
        row.get(0).unwrap()
    };

    store.query(insert(1).bookkeeping()).await.unwrap();
    assert_eq!(level().await, NORMAL);
    store.query(insert(2)).await.unwrap();
    assert_eq!(level().await, FULL);
    store.execute(insert(3).bookkeeping()).await.unwrap();
    assert_eq!(level().await, NORMAL);
    let mixed = vec![insert(4).bookkeeping(), insert(5)];
    store.commit(mixed).await.unwrap();
    assert_eq!(level().await, FULL);
}

#[tokio::test]
async fn once_closed_the_file_alone_holds_everything_even_if_another_has_it_open() {
    let folder = tempfile::tempdir().unwrap();
    let [path, copy] = ["ti.db", "copy.db"].map(|name| folder.path().join(name));
    let [url, copy_url] = [&path, &copy].map(|path| format!("sqlite://{}", path.display()));
    let store = open(Some(&url), "seed", &[&NOTES]).await.unwrap();
    let _other = open(Some(&url), "seed", &[&NOTES]).await.unwrap();
    let insert = |id| sql!("INSERT INTO notes (id) VALUES ($1)", id);
    store.execute(insert(1)).await.unwrap();

    store.close().await.unwrap();

    assert!(store.execute(insert(2)).await.is_err());
    std::fs::copy(path, copy).unwrap();
    let copy = open(Some(&copy_url), "seed", &[&NOTES]).await.unwrap();
    let rows = copy.query(sql!("SELECT id FROM notes")).await.unwrap();
    assert_eq!(rows.len(), 1);
}

#[cfg(unix)]
#[tokio::test]
async fn only_the_owner_can_read_a_new_or_an_existing_file() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::PermissionsExt;

    let folder = tempfile::tempdir().unwrap();
    let existing = folder.path().join("existing.db");
    fs::write(&existing, "").unwrap();
    fs::set_permissions(&existing, Permissions::from_mode(0o644)).unwrap();

    let mut stores = Vec::new();
    for path in [existing, folder.path().join("new.db")] {
        let url = format!("sqlite://{}", path.display());
        stores.push(open(Some(&url), "seed", &[&NOTES]).await.unwrap());
    }

    let files = fs::read_dir(folder.path()).unwrap();
    let modes = files.map(|file| file.unwrap().metadata().unwrap().permissions().mode() & 0o777);
    assert_eq!(modes.collect::<Vec<_>>(), [0o600; 6]);
}
