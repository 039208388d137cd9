//! Who may read a database's files.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::database::Db;
use crate::support::{Scratch, Server, run, spec, wrapped};

const SUFFIXES: [&str; 4] = ["", "-wal", "-shm", "-reserve"];

fn mode(path: &str) -> u32 {
    fs::metadata(path).expect(path).permissions().mode() & 0o777
}

fn set_mode(path: &str, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

fn umask(mask: &str) -> [String; 3] {
    ["sh", "-c", &format!(r#"umask {mask} && exec "$0" "$@""#)].map(String::from)
}

fn assert_private(db: &str) {
    assert_eq!(SUFFIXES.map(|end| mode(&format!("{db}{end}"))), [0o600; 4]);
}

#[tokio::test]
async fn databases_and_backups_are_private_and_results_follow_the_umask() {
    let scratch = Scratch::new();
    let path = |name| scratch.path(name);
    set_mode(&path(""), 0o755);
    let db = path("new/folder/pi.db");
    let server = Server::builder().db(&db).wrapper(&umask("000"));
    let server = server.start().await;
    server.compute(spec(10)).await;
    assert_private(&db);
    for words in [
        &["backup", &path("backup.db"), "--db", &db][..],
        &[
            "copy",
            "--from",
            &path("backup.db"),
            "--to",
            &path("to/pi.db"),
        ],
        &["compute", "10", "-o", &path("pi.txt"), "--db", &db],
    ] {
        run(&mut wrapped(&umask("002"), words)).await.ok();
    }
    let modes = |names: [&'static str; 3]| names.map(|name| mode(&path(name)));
    assert_eq!(modes(["new", "new/folder", "to"]), [0o700; 3]);
    assert_eq!(
        modes(["backup.db", "to/pi.db", "to/pi.db-reserve"]),
        [0o600; 3]
    );
    assert_eq!([mode(&path("pi.txt")), mode(&path(""))], [0o664, 0o755]);
}

#[tokio::test]
async fn the_files_of_an_older_release_become_private() {
    let db = Db::sqlite().restored("0.2.0");
    let mut server = db.serve(&["--workers", "0"]).await;
    assert_private(&db.url());
    // As a crash of that release would have left them.
    server.kill();
    for end in SUFFIXES {
        set_mode(&(db.url() + end), 0o644);
    }
    server.restart().await;
    assert_private(&db.url());
}

#[tokio::test]
async fn the_default_folder_of_an_older_release_becomes_private() {
    let data = Scratch::new();
    fs::create_dir(data.path("ludolph")).unwrap();
    for folder in ["", "ludolph"] {
        set_mode(&data.path(folder), 0o755);
    }
    let mut values = data.command(&["values"]);
    values.env_remove("LUDOLPH_DB");
    run(values.env("XDG_DATA_HOME", data.path(""))).await.ok();
    let modes = ["", "ludolph", "ludolph/ludolph.db"].map(|name| mode(&data.path(name)));
    assert_eq!(modes, [0o755, 0o700, 0o600]);
}
